"""This finds the columns of a question that a form tool has headed with its own wording."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from refmatch.common.wording import nearest
from refmatch.domain.spelling import Locations
from refmatch.intake.choices.answer import Layout, Question
from refmatch.intake.choices.headers import number_in, ranks_in
from refmatch.intake.choices.numbered import unnumbered_first, unnumbered_last
from refmatch.intake.choices.unread import NAME_THEM, holds_lists, sample
from refmatch.intake.choices.wording import (
    Asks,
    speaks_of_order,
    what_it_asks,
)
from refmatch.intake.findings import ALIAS_FIX, alias_line
from refmatch.intake.raw_table import RawTable

# A header is tried for a location within this many words of either end.
_LONGEST_NAME = 12


def question_under(raw: RawTable, layout: Layout, names: list[str]) -> Question:
    """Return the question whose columns are already known by their headers."""
    columns = {name: raw.used[name] for name in names}
    wordings = list(map(raw.title, columns.values()))
    if layout is Layout.MATRIX:
        known = raw.context.locations
        wordings = [text.rpartition("[")[0] for text in wordings if not known.find(text)]
    return Question(layout, columns, wordings)


def question_by_content(raw: RawTable) -> Question:
    """Return the one question that may be a ranking, or refuse the file."""
    found = [*_lists(raw), *_ranks(raw), *_grids(raw)]
    # One column of locations is a first choice only if no column beside it gives the ranks.
    if all(one.layout is Layout.WIDE and len(one.columns) == 1 for one in found):
        found = list(_rows(raw)) or found
    if not found:
        raise raw.log.refusal("no column of choices is found", NAME_THEM, row=raw.header_row)
    likely = [question for question in found if _may_be_ranking(raw, question)] or found[:1]
    rankings = [question for question in likely if speaks_of_order(question.wordings[0])]
    likely = [question for question in rankings or likely if not _extends(question, likely)]
    if len(likely) != 1:
        problem = "several questions could hold the choices"
        fix = "Keep only the ranking's columns, or name them under [columns.preferences]."
        value = "; ".join(question.wordings[0] for question in found)
        raise raw.log.refusal(problem, fix, row=raw.header_row, value=value)
    (chosen,) = likely
    for name, at in chosen.columns.items():
        raw.log.note("a header", row=raw.header_row, value=raw.title(at), read_as=name)
    for other in found:
        if other is not chosen and other.layout is Layout.MATRIX and not _extends(other, found):
            problem = "another question about the locations is not read"
            fix = "If it is the ranking, remove the columns of the one that is read."
            raw.log.warn(problem, fix, row=raw.header_row, value=other.wordings[0])
    if chosen.layout is Layout.MATRIX:
        _require_known_locations(raw, chosen, found)
    return chosen


def _extends(question: Question, others: list[Question]) -> bool:
    """Say whether a grid only adds to another's wording, as the order of display does."""
    own, grids = question.wordings[0], [one for one in others if one.layout is Layout.MATRIX]
    return question in grids and any(
        one is not question and one.wordings[0].endswith(" - ") and own.startswith(one.wordings[0])
        for one in grids
    )


def _may_be_ranking(raw: RawTable, question: Question) -> bool:
    if question.layout is Layout.MATRIX:
        numbers = {number_in(cell) for at in question.columns.values() for cell in sample(raw, at)}
        if numbers <= {None, 0, 1}:
            return False
    return what_it_asks(question.wordings[0]) in (Asks.BEST_FIRST, Asks.NOTHING_KNOWN)


def _lists(raw: RawTable) -> Iterator[Question]:
    for at in raw.unused():
        if holds_lists(raw, at):
            yield Question(Layout.LIST, {"choices": at}, [raw.title(at)])


def _ranks(raw: RawTable) -> Iterator[Question]:
    """Find columns of locations whose headers count from 0 or 1."""
    columns = [at for at in raw.unused() if ranks_in(raw.header[at]) and _holds_places(raw, at)]
    by_wording = defaultdict(list)
    for at in columns:
        words = re.findall(r"[^\W_]+", raw.header[at])
        by_wording[tuple(word for word in words if not ranks_in(word))].append(at)
    for group in [columns] if _by_rank(raw, columns) else by_wording.values():
        if ordered := _by_rank(raw, group):
            ordered += unnumbered_last(raw, ordered)
            wordings = list(map(raw.title, ordered))
            if len(ordered) > 1 or what_it_asks(wordings[0]) is not Asks.NOTHING_KNOWN:
                named = {f"choice_{rank}": at for rank, at in enumerate(ordered, 1)}
                yield Question(Layout.WIDE, named, wordings)


def _by_rank(raw: RawTable, columns: list[int]) -> list[int]:
    """Sort the columns by whichever number in their headers counts them, or return none."""
    numbers = {at: ranks_in(raw.header[at]) for at in columns}
    shortest = min(map(len, numbers.values()), default=0)
    for which in (*range(-1, -shortest - 1, -1), *range(shortest)):
        ranks = sorted((own[which], at) for at, own in numbers.items())
        if ranks[0][0] == 2:
            ranks = [*((1, at) for at in unnumbered_first(raw, ranks[0][1])), *ranks]
        start = min(ranks[0][0], 1)
        if all(rank == expected for expected, (rank, _) in enumerate(ranks, start)):
            return [at for _, at in ranks]
    return []


def _grids(raw: RawTable) -> Iterator[Question]:
    """Find columns whose headers are the same but for a location at one end."""
    by_wording: dict[str, dict[str, int]] = defaultdict(dict)
    for at in raw.unused():
        for wording, location in _splits(raw.header[at], raw.context.locations):
            if by_wording[wording].setdefault(location, at) != at:
                problem, fix = "two columns have the same name or meaning", "Rename or remove one."
                raise raw.log.refusal(problem, fix, row=raw.header_row, column=raw.title(at))
            break
    for wording, columns in by_wording.items():
        # In a tool's own codes, such as Q2_1, the number is a position and not a location's name.
        are_codes = " " not in wording and all(map(str.isdigit, columns))
        if len(columns) > 1 and not are_codes:
            yield Question(Layout.MATRIX, columns, [wording])


def _splits(header: str, known: Locations) -> Iterator[tuple[str, str]]:
    """Yield each way to part a header into wording and a location, the longest name first."""
    starts = [word.start() for word in re.finditer(r"[^\W_]+", header)]
    ends = [word.end() for word in re.finditer(r"[^\W_]+", header)]
    for at in starts[1:][-_LONGEST_NAME:]:
        if location := known.find(header[at:]) or known.find(header[at:].rstrip(")]}?:.")):
            yield header[:at], location
    for at in reversed(ends[:-1][:_LONGEST_NAME]):
        if location := known.find(header[:at]):
            yield header[at:], location


def _require_known_locations(raw: RawTable, question: Question, found: list[Question]) -> None:
    """Refuse a column of the question whose location is unknown, since its ranks would be lost."""
    wording, names = question.wordings[0], raw.context.locations.names
    for at in sorted(set(raw.unused()).difference(*(one.columns.values() for one in found))):
        item = raw.header[at].removeprefix(wording).removesuffix(wording)
        if item != raw.header[at] and any(map(number_in, sample(raw, at))):
            item = item if "(" in item else item.rstrip(")?")
            like = nearest(item, names)
            problem, line = "the column is not a known location", alias_line(item, like)
            raise raw.log.refusal(
                problem, ALIAS_FIX, row=raw.header_row, value=item, suggestion=like, alias=line
            )


def _rows(raw: RawTable) -> Iterator[Question]:
    """Find a row for each choice, where a column of ranks or of locations has its own header."""
    if len(set(raw.column("case_id"))) == len(raw.rows):
        return
    spare = raw.unused()
    ranks = [raw.used["rank"]] if "rank" in raw.used else [at for at in spare if _orders(raw, at)]
    places = [at for at in spare if at not in ranks and _holds_places(raw, at)]
    for rank, place in product(ranks, [raw.used["location"]] if "location" in raw.used else places):
        wordings = [raw.title(at) for at in (rank, place) if at in spare]
        yield Question(Layout.LONG, {"rank": rank, "location": place}, wordings)


def _orders(raw: RawTable, at: int) -> bool:
    """Say whether a column holds numbers under a header that speaks of ranks or of points."""
    cells, title = sample(raw, at), raw.title(at)
    is_named = speaks_of_order(title) or what_it_asks(title) in (Asks.POINTS, Asks.BEST_LAST)
    return is_named and bool(cells) and None not in map(number_in, cells)


def _holds_places(raw: RawTable, at: int) -> bool:
    cells = sample(raw, at)
    return 2 * sum(map(bool, map(raw.context.locations.find_label, cells))) >= len(cells) > 0
