"""Each used cell under one spelling, by the kind of its column."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from refmatch.common.wording import nearest
from refmatch.domain.spelling import BLANK, NOTHING, folded, truth
from refmatch.intake.amounts import mostly_numbers, read_numbers, shortest
from refmatch.intake.arrival import read_dates
from refmatch.intake.cases import labels
from refmatch.intake.columns import BY_LOCATION, Context, Kind
from refmatch.intake.draft import Draft
from refmatch.intake.findings import Finding
from refmatch.intake.ids import read_ids
from refmatch.settings import SETTINGS_FILE


def read_values(draft: Draft) -> None:
    kinds = {
        name: Kind.NUMBER if kind is Kind.FEATURE and mostly_numbers(draft.column(name)) else kind
        for name, kind in draft.context.columns(draft.name).items()
        if name in draft.used
    }
    for name, kind in kinds.items():
        if read := _READERS.get(kind):
            read(draft, name)
    if draft.name in BY_LOCATION:
        read_numbers(draft, [[name for name in draft.used if name != "case_id"]], whole=())
    elif numeric := [name for name, kind in kinds.items() if kind in (Kind.WHOLE, Kind.NUMBER)]:
        whole = [name for name in numeric if kinds[name] is Kind.WHOLE]
        read_numbers(draft, [[name] for name in numeric], whole)
        for name in numeric:
            draft.rewrite(name, shortest, None)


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


def _names(draft: Draft, name: str) -> None:
    """Capacities give each location its one spelling. The history may have many."""
    read_ids(draft, name)
    if draft.name == "history":
        aliases = {folded(other): to for other, to in draft.context.settings.aliases.items()}
        draft.rewrite(name, lambda text: aliases.get(folded(text), text), "a location")
        _unify(draft, name, folded, "a location")
        return
    first: dict[str, str] = {}
    for row, text in zip(draft.rows, draft.column(name), strict=True):
        if text and first.setdefault(folded(text), text) != text:
            problem = "the location differs from another only in letter case, spacing or form"
            column = draft.title(draft.used[name])
            draft.log.error(problem, "Keep one row for each.", row=row, column=column, value=text)


def _locations(draft: Draft, name: str) -> None:
    """A case may have no tie, but an override must have a location."""
    known, blank = draft.context.locations, NOTHING if draft.name == "arrivals" else ()
    draft.rewrite(
        name,
        lambda text: known.find(text) or (None if folded(text) in blank else text),
        "a location",
    )


def _labels(draft: Draft, name: str) -> None:
    draft.rewrite(name, lambda text: None if folded(text) in NOTHING else text, "an empty list")
    written = frozenset().union(*map(labels, set(draft.column(name))))
    spellings = {folded(word): word for word in (*sorted(written), *draft.context.services)}

    def respelt(text: str) -> str:
        words = {spellings[folded(word)] for word in labels(text)}
        return text if words == labels(text) else ";".join(sorted(words))

    draft.rewrite(name, respelt, "a need or service")


def _new_categories(draft: Draft, name: str) -> None:
    draft.rewrite(name, lambda text: None if folded(text) in BLANK else text, "a missing category")
    _unify(draft, name, _category_key(list(filter(None, set(draft.column(name))))), "a category")


def _known_categories(draft: Draft, name: str) -> None:
    known = draft.context.features[name] or ()
    key, exact = _category_key(known), set(known)
    spellings = dict.fromkeys(BLANK) | {key(category): category for category in known}
    draft.rewrite(
        name, lambda text: text if text in exact else spellings.get(key(text), text), "a category"
    )


def _category_key(categories: Sequence[str]) -> Callable[[str], str]:
    """F means false only where every category is a yes or a no."""
    if all(map(truth, categories)):
        return lambda text: truth(text) or folded(text)
    return folded


def _unify(draft: Draft, name: str, key: Callable[[str], str], note: str) -> None:
    """The commonest spelling stands for the others, whatever the order of the rows."""
    counts = Counter(filter(None, draft.column(name)))
    commonest = {key(text): text for text in sorted(counts, key=lambda text: (counts[text], text))}
    draft.rewrite(name, lambda text: commonest[key(text)], note)


_READERS = {
    Kind.CASE: read_ids,
    Kind.ID: read_ids,
    Kind.NAME: _names,
    Kind.LOCATION: _locations,
    Kind.LABELS: _labels,
    Kind.DATE: read_dates,
    Kind.FEATURE: _new_categories,
    Kind.CATEGORY: _known_categories,
}
