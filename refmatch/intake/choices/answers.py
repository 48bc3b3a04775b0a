"""The answers in one file, whatever its layout."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from refmatch.domain.spelling import NOTHING, folded
from refmatch.intake.choices.answer import Answer, Layout, Pick
from refmatch.intake.choices.direction import settle_direction
from refmatch.intake.choices.headers import number_in, ranks_in
from refmatch.intake.choices.layouts import choose_question
from refmatch.intake.choices.lists import ListReader
from refmatch.intake.choices.scales import LAST, number_the_last, report_no_rank
from refmatch.intake.choices.submissions import reviewed, stamps_of, without_abandoned
from refmatch.intake.choices.wording import names_the_best, names_the_worst
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import Place, rank_of_column

# Qualtrics can write -99 for a question that was seen and not answered.
_NO_RANK = NOTHING | {"-99", "notranked", "unranked"}
_NO_CHOICE = _NO_RANK | {"nopreference", "nochoice"}


def read_answers(raw: RawTable) -> list[Answer]:
    question = choose_question(raw)
    title = raw.title(raw.used["case_id"])
    answers = [
        Answer(case, Place(raw.log.file, row, title), stamp)
        for row, case, stamp in zip(raw.rows, raw.column("case_id"), stamps_of(raw), strict=True)
    ]
    _READERS[question.layout](raw, list(question.columns), answers)
    answers = without_abandoned(raw, reviewed(raw, answers))
    if question.layout is Layout.LONG:
        answers = list(_gathered(raw, answers))
    for answer in answers:
        number_the_last(answer, len(raw.context.locations.names))
    settle_direction(raw, question, answers)
    return answers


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
    if rank and (number := _number(rank)) is not None:
        answer.picks.append(Pick(number, location, place, rank))
    else:
        report_no_rank(answer, at, rank)


@lru_cache(maxsize=1 << 12)
def _number(rank: str) -> float | None:
    if (number := number_in(rank)) is not None or ranks_in(rank):
        return number
    return 1 if names_the_best(rank) else LAST if names_the_worst(rank) else None


def _gathered(raw: RawTable, rows: list[Answer]) -> Iterator[Answer]:
    """Join a case's rows into one answer, unless its ranks start again at another time."""
    by_case = defaultdict(list)
    for row in rows:
        by_case[row.case or row.place].append(row)
    best_last = raw.context.settings.preferences.order == "best-last"
    for own in by_case.values():
        by_time = defaultdict(list)
        for row in own:
            by_time[row.stamp and row.stamp.text].append(row)
        parts = list(map(_merged, by_time.values()))
        starts = {min(part.picks).rank for part in parts if part.picks}
        # Points start anywhere, so there it counts that some rows were sent together.
        together = best_last and any(len(part.picks) > 1 for part in parts)
        yield from parts if starts <= {0} or starts <= {1} or together else [_merged(own)]


def _merged(rows: list[Answer]) -> Answer:
    picks = [pick for row in rows for pick in row.picks]
    findings = [finding for row in rows for finding in row.findings]
    return Answer(rows[0].case, rows[0].place, rows[0].stamp, picks, findings)


def _location(raw: RawTable, text: str) -> str | None:
    known = raw.context.locations.find_label(text)
    return known or (None if folded(text) in _NO_CHOICE else text)


def _respell(raw: RawTable, name: str) -> None:
    raw.rewrite(name, lambda text: _location(raw, text), "a choice")


def _blank_nothing(raw: RawTable, name: str) -> None:
    raw.rewrite(name, lambda text: None if folded(text) in _NO_RANK else text, "a missing value")


def _cells(raw: RawTable, name: str) -> Iterator[tuple[int, str, Place]]:
    file, title = raw.log.file, raw.title(raw.used[name])
    for index, text in enumerate(raw.column(name)):
        if text:
            yield index, text, Place(file, raw.rows[index], title)


_READERS = {Layout.WIDE: _wide, Layout.MATRIX: _matrix, Layout.LONG: _long, Layout.LIST: _list}
