"""Which layout a file of choices has."""

from refmatch.intake.choices.answer import Layout, Question
from refmatch.intake.choices.numbered import count_from_zero, number_the_ends, read_numbered_headers
from refmatch.intake.choices.questions import question_by_content, question_under
from refmatch.intake.choices.submissions import find_time_of_answer
from refmatch.intake.choices.unread import are_ranks, doubt_unused, holds_lists
from refmatch.intake.findings import TableError, alias_line
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import rank_of_column

_ABOUT_THE_ANSWER = ("case_id", "submitted_at", "review_state")


def choose_question(raw: RawTable) -> Question:
    """Find the columns of choices. Only they stay in use, with those about the submission."""
    if "case_id" not in raw.used:
        raise _missing_ids(raw)
    read_numbered_headers(raw)
    count_from_zero(raw)
    number_the_ends(raw)
    found = _by_headers(raw)
    filled = {
        layout: names
        for layout, names in found.items()
        if any(any(raw.column(name)) for name in names)
    }
    if len(filled) > 1:
        problem, fix = "the choices are in two layouts", "Remove the columns of one."
        value = ", and ".join(layout.value for layout in filled)
        raise raw.log.refusal(problem, fix, row=raw.header_row, value=value)
    if found:
        question = question_under(raw, *next(iter((filled or found).items())))
    elif not raw.rows:  # an office with no answers yet
        return Question(Layout.WIDE, {}, [])
    else:
        question = question_by_content(raw)
    about = {name: at for name, at in raw.used.items() if name in _ABOUT_THE_ANSWER}
    raw.used = about | question.columns
    find_time_of_answer(raw)
    if question.layout is not Layout.WIDE:
        raw.log.note(f"the choices are read as {question.layout.value}")
    for at in raw.unused():
        doubt_unused(raw, at, question)
    return question


def _missing_ids(raw: RawTable) -> TableError:
    """Refuse the file, with the line that names the column which holds the most arriving cases."""
    problem, cases = "the column case_id is missing", raw.context.cases
    counts = {at: len(cases.intersection(raw.texts[:, at])) for at in raw.unused()}
    likely = max(counts, key=counts.__getitem__, default=None)
    if likely is None or not counts[likely] or not raw.header[likely]:
        fix = "Add it, or give its header under [columns.preferences] in the settings."
        return raw.log.refusal(problem, fix, row=raw.header_row)
    fix = "If this is its header, put the line under [columns.preferences] in the settings:"
    line = alias_line("case_id", raw.header[likely])
    return raw.log.refusal(problem, fix, row=raw.header_row, alias=line)


def _by_headers(raw: RawTable) -> dict[Layout, list[str]]:
    used = raw.used
    found = {
        Layout.WIDE: sorted(filter(rank_of_column, used), key=rank_of_column),
        Layout.MATRIX: [name for name in used if name in raw.context.locations.names],
    }
    for pair in (["rank", "location"], ["rank", "choice"], ["choice", "location"]):
        is_rank = pair[0] in used and (pair[0] == "rank" or are_ranks(raw, used[pair[0]]))
        if is_rank and pair[1] in used:
            found.setdefault(Layout.LONG, pair)
    lists: list[str] = [name for name in ("choices", "choice") if name in used]
    if Layout.LONG not in found:
        found[Layout.LIST] = lists[:1] or (["rank"] if holds_lists(raw, used.get("rank")) else [])
    return {layout: names for layout, names in found.items() if names}
