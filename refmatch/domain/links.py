"""Linked cases form a party, which goes to one place or waits together."""

from collections.abc import Container, Iterable, Mapping

from refmatch.domain.families import Family

Party = tuple[str, ...]  # its cases, sorted


def links_of(families: Iterable[Family]) -> dict[str, str]:
    """Return the case that each family names, if that is another one."""
    named = ((one.case_id, one.linked_to) for one in families)
    return {case: other for case, other in named if other and other != case}


def parties_of(links: Mapping[str, str], present: Container[str]) -> list[Party]:
    """Join the cases that a chain of links connects. A link to or from any other has lapsed."""
    party_of: dict[str, frozenset[str]] = {}
    for case, other in links.items():
        if case != other and case in present and other in present:
            joined = frozenset([case, other, *party_of.get(case, ()), *party_of.get(other, ())])
            party_of |= dict.fromkeys(joined, joined)
    return sorted(tuple(sorted(party)) for party in set(party_of.values()))
