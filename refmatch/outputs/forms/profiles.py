"""This gathers what the forms say of each place: its row of `profiles`, and its services."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from refmatch.domain.batch import Batch
from refmatch.intake.table import Table
from refmatch.outputs.languages.language import FORM_SENTENCES, PROFILE, Language, Term, services


class Detail(NamedTuple):
    """A detail is one thing that is said of a place, such as its rent."""

    heading: Term
    texts: tuple[Term, ...]


Profiles = Mapping[str, Sequence[Detail]]  # by location; empty if the quarter has no such table


def profiles_of(table: Table | None, batch: Batch, offered: Sequence[str]) -> Profiles:
    """Describe the offered locations, in the order of the table's columns."""
    if table is None:
        return {}
    rows = table.cells.set_index("location").to_dict("index")
    headed = [name for name in table.cells.columns if not name.startswith("(unnamed ")]
    offers = dict(zip(batch.locations, batch.services, strict=True))
    profiles = {}
    for location in offered:
        row = rows.get(location, {})
        details = [_detail(name, row[name]) for name in headed if row.get(name)]
        if offers[location]:
            heading = Term("services", FORM_SENTENCES["services"])
            details.append(Detail(heading, services(offers[location])))
        profiles[location] = details
    return profiles


def _detail(header: str, cell: str) -> Detail:
    """The English is part of the key, so that a changed text cannot keep its old translation."""
    header, text = " ".join(header.split()), " ".join(cell.split())
    return Detail(Term(PROFILE + header, header), (Term(f"{PROFILE}{header}: {text}", text),))


def undescribed(table: Table | None, offered: Sequence[str]) -> list[str]:
    """List the offered locations of which the table says nothing."""
    if table is None:
        return []
    filled = table.cells.set_index("location").notna().any(axis=1)
    return [location for location in offered if not filled.get(location, False)]


def terms_of(profiles: Profiles) -> Iterator[Term]:
    """Yield what needs translating, which a bare figure does not."""
    for details in profiles.values():
        for heading, texts in details:
            yield from (one for one in (heading, *texts) if any(map(str.isalpha, one.english)))


def described(details: Sequence[Detail], language: Language) -> list[tuple[str, list[str]]]:
    """Return each heading with its texts, in this language."""
    return [(language.term(head), list(map(language.term, texts))) for head, texts in details]
