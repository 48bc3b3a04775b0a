"""The answers in one file, whatever its layout."""

from collections import defaultdict
from collections.abc import Iterator

from refmatch.domain.spelling import NOTHING, folded
from refmatch.intake.choices.answer import Answer, Layout, Pick, Stamp
from refmatch.intake.choices.headers import rank_of
from refmatch.intake.choices.layouts import choose_layout
from refmatch.intake.choices.lists import ListReader
from refmatch.intake.dates import orders_shown
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import Place, rank_of_column

_REJECTED = ("rejected", "notapproved", "validationstatusnotapproved")
_NO_CHOICE = NOTHING | {"nopreference", "nochoice"}


def read_answers(raw: RawTable) -> list[Answer]:
    layout, names = choose_layout(raw)
    answers = list(_blank_answers(raw))
    _READERS[layout](raw, names, answers)
    answers = _without_rejected(raw, answers)
    if layout is Layout.LONG:
        answers = list(_gathered(answers))
    for answer in answers:
        answer.put_in_order()
    return answers


def _blank_answers(raw: RawTable) -> Iterator[Answer]:
    """One for each row."""
    stamps = {}
    if "submitted_at" in raw.used:
        _blank_nothing(raw, "submitted_at")
        times = list(_cells(raw, "submitted_at"))
        setting = raw.context.settings.files.dates
        orders = frozenset([setting]) if setting else orders_shown(text for _, text, _ in times)
        for index, text, place in times:
            # KoboToolbox keeps this column in UTC, and does not say so.
            in_utc = place.column == "_submission_time" and len(text) == len("2026-01-31T10:00:00")
            stamps[index] = Stamp(f"{text}Z" if in_utc else text, orders, place)
    title = raw.title(raw.used["case_id"])
    for index, (row, case) in enumerate(zip(raw.rows, raw.column("case_id"), strict=True)):
        yield Answer(case, Place(raw.log.file, row, title), stamps.get(index))


def _wide(raw: RawTable, names: list[str], answers: list[Answer]) -> None:
    for name in names:
        _respell(raw, name)
        rank = rank_of_column(name)
        for index, location, place in _cells(raw, name):
            answers[index].picks.append(Pick(rank, location, place))


def _matrix(raw: RawTable, names: list[str], answers: list[Answer]) -> None:
    for location in names:
        _blank_nothing(raw, location)
        for index, rank, place in _cells(raw, location):
            _add_ranked(answers[index], rank, place, location, place)


def _long(raw: RawTable, names: list[str], answers: list[Answer]) -> None:
    _blank_nothing(raw, names[0])
    _respell(raw, names[1])
    ranks, title = raw.column(names[0]), raw.title(raw.used[names[0]])
    for index, location, place in _cells(raw, names[1]):
        _add_ranked(answers[index], ranks[index], place._replace(column=title), location, place)


def _list(raw: RawTable, names: list[str], answers: list[Answer]) -> None:
    reader, noted = ListReader(raw.context.locations), set[str]()
    for index, cell, place in _cells(raw, names[0]):
        items, *others = reader.readings(cell)
        if others:
            problem = "the list can be split into locations in two ways"
            answers[index].report(place, problem, "Give a column for each rank.", "error", cell)
        for rank, item in enumerate(items, 1):
            location = _location(raw, item) if item else None
            if item and item != location and item not in noted:
                noted.add(item)
                raw.log.note("a choice", row=place.row, value=item, read_as=location or "")
            if location:
                answers[index].picks.append(Pick(rank, location, place))


def _add_ranked(answer: Answer, rank: str | None, at: Place, location: str, place: Place) -> None:
    if number := rank and rank_of(rank):
        answer.picks.append(Pick(number, location, place))
    else:
        fix = "Write 1 for the first choice, and leave out a location that is not chosen."
        answer.report(at, "the rank is not a whole number of 1 or more", fix, "error", rank)


def _gathered(rows: list[Answer]) -> Iterator[Answer]:
    """A case's rows are one answer, unless its ranks start again at another time."""
    by_case = defaultdict(list)
    for row in rows:
        by_case[row.case or row.place].append(row)
    for own in by_case.values():
        by_time = defaultdict(list)
        for row in own:
            by_time[row.stamp and row.stamp.text].append(row)
        parts = list(map(_merged, by_time.values()))
        complete = all(not part.picks or min(part.picks).rank == 1 for part in parts)
        yield from parts if complete else [_merged(own)]


def _merged(rows: list[Answer]) -> Answer:
    picks = [pick for row in rows for pick in row.picks]
    findings = [finding for row in rows for finding in row.findings]
    return Answer(rows[0].case, rows[0].place, rows[0].stamp, picks, findings)


def _without_rejected(raw: RawTable, answers: list[Answer]) -> list[Answer]:
    if "review_state" not in raw.used:
        return answers
    states = _cells(raw, "review_state")
    rejected = {place.row for _, state, place in states if folded(state) in _REJECTED}
    for row in sorted(rejected):
        fix = "Approve it in the form tool if it should count."
        raw.log.warn("a rejected submission is not read", fix, row=row)
    return [answer for answer in answers if answer.place.row not in rejected]


def _location(raw: RawTable, text: str) -> str | None:
    known = raw.context.locations.find_label(text)
    return known or (None if folded(text) in _NO_CHOICE else text)


def _respell(raw: RawTable, name: str) -> None:
    raw.rewrite(name, lambda text: _location(raw, text), "a choice")


def _blank_nothing(raw: RawTable, name: str) -> None:
    raw.rewrite(name, lambda text: None if folded(text) in NOTHING else text, "a missing value")


def _cells(raw: RawTable, name: str) -> Iterator[tuple[int, str, Place]]:
    file, title = raw.log.file, raw.title(raw.used[name])
    for index, text in enumerate(raw.column(name)):
        if text:
            yield index, text, Place(file, raw.rows[index], title)


_READERS = {Layout.WIDE: _wide, Layout.MATRIX: _matrix, Layout.LONG: _long, Layout.LIST: _list}
