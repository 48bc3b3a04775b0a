"""Each used cell under one spelling, by the kind of its column."""

from collections import Counter
from collections.abc import Callable, Iterator

from refmatch.common.wording import nearest
from refmatch.domain.kinds import Kind
from refmatch.domain.schema import MATRICES
from refmatch.domain.spelling import BLANK, NOTHING, category_key, folded
from refmatch.intake.amounts import mostly_numbers, read_numbers, shortest
from refmatch.intake.arrival import read_dates
from refmatch.intake.births import derive_ages
from refmatch.intake.context import Context
from refmatch.intake.findings import Finding
from refmatch.intake.ids import read_ids
from refmatch.intake.labels import read_boxes, read_labels
from refmatch.intake.quotas import read_counts, refuse_percentages
from refmatch.intake.raw_table import RawTable
from refmatch.intake.sizes import sum_sizes
from refmatch.intake.unused import judge_unused_columns
from refmatch.settings import SETTINGS_FILE


def read_values(raw: RawTable) -> None:
    """Read the used columns, work out those that others give, and judge those that are left."""
    for name, kind in raw.context.columns(raw.name).items():
        if kind is Kind.LABELS:
            read_boxes(raw, name)
    sum_sizes(raw)
    if raw.name == "capacities" and "capacity" in raw.used:
        raw.used.pop("share", None)
    if raw.name == "quotas":
        refuse_percentages(raw)
        read_counts(raw)
    _read_cells(raw)
    derive_ages(raw)
    judge_unused_columns(raw)


def _read_cells(raw: RawTable) -> None:
    kinds = {
        name: Kind.NUMBER if kind is Kind.FEATURE and mostly_numbers(raw.column(name)) else kind
        for name, kind in raw.context.columns(raw.name).items()
        if name in raw.used
    }
    for name, kind in kinds.items():
        if read := _READERS.get(kind):
            read(raw, name)
    if raw.name in MATRICES:
        read_numbers(raw, [[name for name in raw.used if name != "case_id"]], whole=())
    elif numeric := [name for name, kind in kinds.items() if kind in (Kind.WHOLE, Kind.NUMBER)]:
        whole = [name for name in numeric if kinds[name] is Kind.WHOLE]
        read_numbers(raw, [[name] for name in numeric], whole)
        for name in numeric:
            raw.rewrite(name, shortest, None)


def doubtful_aliases(context: Context) -> Iterator[Finding]:
    own = {folded(name): name for name in context.locations.names}
    meanings: dict[str, str] = {}
    for other, name in context.settings.aliases.items():
        if meanings.setdefault(folded(other), folded(name)) != folded(name):
            problem = "two aliases are one spelling, but name different locations"
            yield Finding(SETTINGS_FILE, problem, "Remove one.", value=other)
        elif folded(other) in own and folded(other) != folded(name):
            problem = "an alias is itself a location in capacities"
            fix = 'Write "other spelling" = "spelling in capacities", or remove the line.'
            yield Finding(SETTINGS_FILE, problem, fix, value=other)
        elif folded(name) not in own:
            problem, fix = "an alias names no location in capacities", "Correct or remove it."
            like = nearest(name, own.values())
            yield Finding(SETTINGS_FILE, problem, fix, "warning", value=name, suggestion=like)


def _names(raw: RawTable, name: str) -> None:
    """Capacities give each location its one spelling. The history may have many."""
    read_ids(raw, name)
    if raw.name == "history":
        aliases = {folded(other): to for other, to in raw.context.settings.aliases.items()}
        raw.rewrite(name, lambda text: aliases.get(folded(text), text), "a location")
        _unify(raw, name, folded, "a location")
        return
    first: dict[str, str] = {}
    for row, text in zip(raw.rows, raw.column(name), strict=True):
        if text and first.setdefault(folded(text), text) != text:
            problem = "the location differs from another only in letter case, spacing or form"
            column = raw.title(raw.used[name])
            raw.log.error(problem, "Keep one row for each.", row=row, column=column, value=text)


def _locations(raw: RawTable, name: str) -> None:
    """A case may have no tie, but an override must have a location."""
    known, blank = raw.context.locations, NOTHING if raw.name == "arrivals" else ()
    raw.rewrite(
        name,
        lambda text: known.find(text) or (None if folded(text) in blank else text),
        "a location",
    )


def _new_categories(raw: RawTable, name: str) -> None:
    raw.rewrite(name, lambda text: None if folded(text) in BLANK else text, "a missing category")
    _unify(raw, name, category_key(list(filter(None, set(raw.column(name))))), "a category")


def _known_categories(raw: RawTable, name: str) -> None:
    known = raw.context.features[name] or ()
    key, exact = category_key(known), set(known)
    spellings = dict.fromkeys(BLANK) | {key(category): category for category in known}
    raw.rewrite(
        name, lambda text: text if text in exact else spellings.get(key(text), text), "a category"
    )


def _unify(raw: RawTable, name: str, key: Callable[[str], str], note: str) -> None:
    """The commonest spelling stands for the others, whatever the order of the rows."""
    counts = Counter(filter(None, raw.column(name)))
    commonest = {key(text): text for text in sorted(counts, key=lambda text: (counts[text], text))}
    raw.rewrite(name, lambda text: commonest[key(text)], note)


_READERS = {
    Kind.CASE: read_ids,
    Kind.ID: read_ids,
    Kind.NAME: _names,
    Kind.LOCATION: _locations,
    Kind.LABELS: read_labels,
    Kind.DATE: read_dates,
    Kind.FEATURE: _new_categories,
    Kind.CATEGORY: _known_categories,
}
