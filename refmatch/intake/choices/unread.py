"""The columns that a layout leaves unread, in case one of them holds choices or ranks."""

from collections import defaultdict

from refmatch.common.wording import nearest, resembled
from refmatch.intake.choices.answer import Layout, Question
from refmatch.intake.choices.headers import rank_of
from refmatch.intake.choices.lists import ListReader
from refmatch.intake.choices.wording import Asks, what_it_asks
from refmatch.intake.findings import ALIAS_FIX, alias_line
from refmatch.intake.raw_table import RawTable

NAME_THEM = "Head them choice_1, choice_2 and so on, or name them under [columns.preferences]."

_SAMPLE = 200
# A column with more different cells than this holds remarks, and not the kind of each row.
_MOST_LABELS = 3
# A family's size often looks like its next rank, but not this often.
_RANK_SHARE = 0.75


def doubt_unused(raw: RawTable, at: int, question: Question) -> None:
    """A column of locations may be a home town. Under a name like a choice's, it is a choice."""
    title, known, log, row = raw.title(at), raw.context.locations, raw.log, raw.header_row
    layout, names = question.layout, list(question.columns)
    if not (cells := sample(raw, at)):
        return
    is_box = layout is Layout.LIST and title.startswith(f"{raw.title(raw.used[names[0]])}/")
    if is_box and set(cells) <= {"0", "1"}:
        problem = "the choices are ticked boxes, which have no order"
        raise log.refusal(problem, "Ask with a ranking question.", column=title)
    if layout is Layout.LIST and _ranks_rows(raw, at):
        problem, fix = "the column seems to rank each case's rows", "If it does, head it rank."
        raise log.refusal(problem, fix, row=row, column=title)
    is_label = layout is Layout.LONG and len(cells) <= _MOST_LABELS and all(raw.texts[:, at])
    if is_label and Asks.REFUSALS in map(what_it_asks, cells):
        problem = "the column seems to mark some rows as refusals, which must not become choices"
        fix = "Delete those rows or, if they are choices, the column."
        raise log.refusal(problem, fix, row=row, column=title)

    misspelt = nearest(title, known.names, cutoff=0.75)
    places = cells if holds_lists(raw, at) else list(filter(known.find_label, cells))
    # Where the headers have the question's wording, a column without it is about something else.
    is_akin = not question.wordings or any(wording in title for wording in question.wordings)
    if layout is Layout.MATRIX and (misspelt or (is_akin and _completes_ranks(raw, at, names))):
        problem, like = "the column is not a known location", nearest(title, known.names)
        line = alias_line(title, like)
        log.error(problem, ALIAS_FIX, row=row, value=title, suggestion=like, alias=line)
    elif places and resembled(title, ("choice", "preference", "rank", "unnamed")):
        log.error("the column's choices would not be read", NAME_THEM, row=row, column=title)
    elif not all(map(str.isdigit, places)):  # any count can look like a numbered location
        problem = "a column that holds locations is not read"
        log.warn(problem, f"Are they choices? {NAME_THEM}", row=row, column=title)


def are_ranks(raw: RawTable, at: int) -> bool:
    return all(map(rank_of, sample(raw, at)))


def holds_lists(raw: RawTable, at: int | None) -> bool:
    """Whether some cell of the column lists several known locations."""
    known = raw.context.locations
    reader = ListReader(known)
    return at is not None and any(
        sum(known.find_label(item) is not None for item in reader.readings(cell)[0]) > 1
        for cell in sample(raw, at)
    )


def _completes_ranks(raw: RawTable, at: int, names: list[str]) -> bool:
    """Whether the column holds ranks that its rows otherwise lack."""
    rows = raw.texts[:, [at, *(raw.used[name] for name in names)]]
    ranks = ([rank_of(cell) or 0 for cell in row if cell] for row in rows if row[0])
    fits = [own not in others and own <= len(raw.header) for own, *others in ranks if own]
    return bool(fits) and sum(fits) >= _RANK_SHARE * len(fits)


def _ranks_rows(raw: RawTable, at: int) -> bool:
    """Whether it counts 1, 2, 3 through each case's rows, as a form tool's row number does not."""
    ranks = defaultdict(list)
    for case, cell in zip(raw.column("case_id"), raw.texts[:, at], strict=True):
        ranks[case].append(rank_of(cell or "") or 0)
    counts = all(sorted(own) == list(range(1, len(own) + 1)) for own in ranks.values())
    is_row_number = raw.title(at).lower() in ("id", "_id", "_index")
    return counts and len(ranks) < len(raw.rows) and not is_row_number


def sample(raw: RawTable, at: int) -> list[str]:
    """Return the first few different cells of a column."""
    return list(dict.fromkeys(filter(None, raw.texts[:, at])))[:_SAMPLE]
