"""This reads what a form tool records about a submission: its time, and whether it is sound."""

from refmatch.domain.spelling import NO, NOTHING, folded, header_key
from refmatch.intake.choices.answer import Answer, Stamp
from refmatch.intake.dates import ORDERS, moment, orders_shown
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import Place

_REJECTED = ("rejected", "notapproved", "validationstatusnotapproved")
_DOUBTFUL = ("hasissues", "onhold", "validationstatusonhold")
_TRIALS = frozenset(("surveypreview", "surveytest", "spam"))
# Qualtrics marks these, under a code or a label.
_UNSOUND = {"finished": NO, "status": _TRIALS, "responsetype": _TRIALS}


def find_time_of_answer(raw: RawTable) -> None:
    """Use the time at which the form was finished, since a server may receive it days later."""
    if "submitted_at" in raw.context.set_columns("preferences") and "submitted_at" in raw.used:
        return
    spare = {header_key(raw.title(at)): at for at in raw.unused()}
    at = spare.get("end")
    if at is None and "submitted_at" not in raw.used and "startdate" in spare:
        at = spare.get("enddate", spare.get("recordeddate"))
    first = None if at is None else next(filter(None, raw.texts[:, at]), None)
    if at is not None and first and any(moment(first, order) for order in ORDERS):
        raw.used["end"] = at
        raw.log.note("a header", row=raw.header_row, value=raw.title(at), read_as="submitted_at")


def stamps_of(raw: RawTable) -> list[Stamp | None]:
    """Return each row's time: when its form was finished, or else when it was received."""
    stamps: list[Stamp | None] = [None] * len(raw.rows)
    for name in (name for name in ("submitted_at", "end") if name in raw.used):
        raw.rewrite(name, lambda text: None if folded(text) in NOTHING else text, "a missing value")
        title, setting = raw.title(raw.used[name]), raw.context.settings.files.dates
        orders = frozenset([setting]) if setting else orders_shown(filter(None, raw.column(name)))
        for index, text in enumerate(raw.column(name)):
            if text:
                # KoboToolbox keeps this column in UTC, and does not say so.
                in_utc = title == "_submission_time" and len(text) == len("2026-01-31T10:00:00")
                place = Place(raw.log.file, raw.rows[index], title)
                stamps[index] = Stamp(f"{text}Z" if in_utc else text, orders, place)
    return stamps


def without_abandoned(raw: RawTable, answers: list[Answer]) -> list[Answer]:
    """Drop each form that was opened and left with neither a case nor a choice."""
    abandoned = {one.place.row for one in answers if not (one.case or one.picks or one.findings)}
    if abandoned:
        problem = "a row with neither a case nor a choice is skipped"
        raw.log.note(problem, row=min(abandoned), times=len(abandoned))
    return [answer for answer in answers if answer.place.row not in abandoned]


def reviewed(raw: RawTable, answers: list[Answer]) -> list[Answer]:
    """Drop the rejected submissions, and warn of the doubtful. There is an answer for each row."""
    for at in raw.unused():
        marks = _UNSOUND.get(header_key(raw.title(at)))
        for answer, cell in zip(answers, raw.texts[:, at], strict=True) if marks else ():
            if marks and cell and answer.picks and folded(cell) in marks:
                problem = "a submission that is unfinished or a trial is read"
                place = answer.place._replace(column=raw.title(at))
                answer.report(place, problem, "Delete it if it should not count.", "warning", cell)
    if "review_state" not in raw.used:
        return answers
    kept, title = [], raw.title(raw.used["review_state"])
    for answer, cell in zip(answers, raw.column("review_state"), strict=True):
        state = folded(cell or "")
        if state in _REJECTED:
            fix = "Approve it in the form tool if it should count."
            raw.log.warn("a rejected submission is not read", fix, row=answer.place.row)
            continue
        if state in _DOUBTFUL:
            problem = "a submission that is marked as doubtful is read"
            fix = "Approve or reject it in the form tool."
            answer.report(answer.place._replace(column=title), problem, fix, "warning", cell)
        kept.append(answer)
    return kept
