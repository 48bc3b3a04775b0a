"""This finds the columns of a question that a form tool has headed with its own wording."""

import re
from collections import defaultdict
from collections.abc import Iterator

from refmatch.common.wording import nearest
from refmatch.domain.spelling import Locations
from refmatch.intake.choices.answer import Layout, Question
from refmatch.intake.choices.headers import number_in, ranks_in
from refmatch.intake.choices.unread import NAME_THEM, holds_lists, sample
from refmatch.intake.choices.wording import Asks, what_it_asks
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
    found = [*_lists(raw), *_ranks(raw), *_grids(raw)] or list(_rows(raw))
    if not found:
        raise raw.log.refusal("no column of choices is found", NAME_THEM, row=raw.header_row)
    likely = [question for question in found if _may_be_ranking(raw, question)] or found[:1]
    if len(likely) > 1:
        problem = "several questions could hold the choices"
        fix = "Keep only the ranking's columns, or name them under [columns.preferences]."
        value = "; ".join(question.wordings[0] for question in likely)
        raise raw.log.refusal(problem, fix, row=raw.header_row, value=value)
    (chosen,) = likely
    for name, at in chosen.columns.items():
        raw.log.note("a header", row=raw.header_row, value=raw.title(at), read_as=name)
    for other in found:
        if other is not chosen and other.layout is Layout.MATRIX:
            problem, fix = "another question about the locations is not read", "Is it the ranking?"
            raw.log.warn(problem, fix, row=raw.header_row, value=other.wordings[0])
    if chosen.layout is Layout.MATRIX:
        _require_known_locations(raw, chosen)
    return chosen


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


def _require_known_locations(raw: RawTable, question: Question) -> None:
    """Refuse a column of the question whose location is unknown, since its ranks would be lost."""
    wording, names = question.wordings[0], raw.context.locations.names
    for at in sorted(set(raw.unused()) - set(question.columns.values())):
        item = raw.header[at].removeprefix(wording).removesuffix(wording)
        if item != raw.header[at] and any(map(number_in, sample(raw, at))):
            item = item if "(" in item else item.rstrip(")?")
            like = nearest(item, names)
            problem, line = "the column is not a known location", alias_line(item, like)
            raise raw.log.refusal(
                problem, ALIAS_FIX, row=raw.header_row, value=item, suggestion=like, alias=line
            )


def _rows(raw: RawTable) -> Iterator[Question]:
    """Find a row for each choice, where only one of its two columns has a header of ours."""
    if len(set(raw.column("case_id"))) == len(raw.rows):
        return
    for at in raw.unused():
        cells, title = sample(raw, at), raw.title(at)
        are_numbers = bool(cells) and None not in map(number_in, cells)
        if "rank" in raw.used and _holds_places(raw, at):
            columns = {"rank": raw.used["rank"], "location": at}
        elif "location" in raw.used and are_numbers and what_it_asks(title) is Asks.POINTS:
            columns = {"rank": at, "location": raw.used["location"]}
        else:
            continue
        yield Question(Layout.LONG, columns, [title])


def _holds_places(raw: RawTable, at: int) -> bool:
    cells = sample(raw, at)
    return 2 * sum(map(bool, map(raw.context.locations.find_label, cells))) >= len(cells) > 0
