"""Linked cases form a party, which goes to one place or waits together."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from refmatch.domain.families import Family, Pin

if TYPE_CHECKING:
    from refmatch.domain.batch import Batch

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


def anchors_of(batch: "Batch", party: Party) -> dict[str, Pin]:
    """Return the members whose place a tie, an override or an earlier quarter has decided."""
    earlier, pins = batch.carryover, batch.pins
    anchors = {
        case: Pin("tie", earlier.standings[case].location)
        for case in party
        if case in earlier.linked
    }
    return anchors | {case: pins[case] for case in party if case in pins and not pins[case].follows}


def with_links(batch: "Batch") -> "Batch":
    """Send each party where its anchors are, and give all its members their one list."""
    pins = dict(batch.pins)
    for party in batch.parties:
        if anchors := anchors_of(batch, party):
            # A tie outweighs an override, as it does for one family.
            cause, location, *_ = max(anchors.values(), key=lambda pin: pin.cause == "tie")
            pins |= {c: Pin(cause, location, follows=True) for c in party if c not in anchors}
    return with_shared_lists(replace(batch, pins=pins)) if batch.parties else batch


def with_shared_lists(batch: "Batch") -> "Batch":
    """Give each member of a party that has no list the first that another member has."""
    families = list(batch.families)
    for rows in batch.party_rows:
        first = next(filter(None, (families[row].choices for row in rows)), ())
        for row in rows:
            if batch.inferred or not families[row].choices:
                families[row] = replace(families[row], choices=first)
    return replace(batch, families=tuple(families))
