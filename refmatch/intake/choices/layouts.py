"""Which layout a file of choices has, and the columns that it would leave unread."""

from enum import Enum

from refmatch.intake.choices.headers import rank_of
from refmatch.intake.choices.lists import ListReader
from refmatch.intake.draft import Draft
from refmatch.intake.findings import ALIAS_FIX, alias_line
from refmatch.intake.table import rank_of_column
from refmatch.wording import nearest, resembled

_SAMPLE = 200
_ABOUT_THE_ANSWER = ("case_id", "submitted_at", "review_state")
_NAME_THEM = "Head them choice_1, choice_2 and so on, or name them under [columns.preferences]."


class Layout(Enum):
    WIDE = "a column for each rank"
    LONG = "a row for each choice"
    MATRIX = "a column for each location"
    LIST = "a list in one cell"


def choose_layout(draft: Draft) -> tuple[Layout, list[str]]:
    """And its columns, which become the only ones in use besides the id and the time."""
    if "case_id" not in draft.used:
        fix = "Add it, or give its header under [columns.preferences] in the settings."
        raise draft.log.refusal("the column case_id is missing", fix, row=draft.header_row)
    _read_numbered_headers(draft)
    found = _by_headers(draft) or _by_content(draft)
    filled = {
        layout: names
        for layout, names in found.items()
        if any(any(draft.column(name)) for name in names)
    }
    if len(filled) > 1 or not found:
        problem = "the choices are in two layouts" if found else "no column of choices is found"
        fix = "Remove the columns of one." if found else _NAME_THEM
        value = ", and ".join(layout.value for layout in filled)
        raise draft.log.refusal(problem, fix, row=draft.header_row, value=value)
    layout, names = next(iter((filled or found).items()))
    draft.used = {
        name: at for name, at in draft.used.items() if name in (*names, *_ABOUT_THE_ANSWER)
    }
    if layout is not Layout.WIDE:
        draft.log.note(f"the choices are read as {layout.value}")
    for at in draft.unused():
        _doubt_unused(draft, at, layout, names)
    return layout, names


def _by_headers(draft: Draft) -> dict[Layout, list[str]]:
    used = draft.used
    found = {
        Layout.WIDE: list(filter(rank_of_column, used)),
        Layout.MATRIX: [name for name in used if name in draft.context.locations.names],
    }
    for pair in (["rank", "location"], ["rank", "choice"], ["choice", "location"]):
        is_rank = pair[0] in used and (pair[0] == "rank" or _are_ranks(draft, used[pair[0]]))
        if is_rank and pair[1] in used:
            found.setdefault(Layout.LONG, pair)
    lists: list[str] = [name for name in ("choices", "choice") if name in used]
    if Layout.LONG not in found:
        found[Layout.LIST] = lists[:1] or (["rank"] if _lists(draft, used.get("rank")) else [])
    return {layout: names for layout, names in found.items() if names}


def _by_content(draft: Draft) -> dict[Layout, list[str]]:
    """A form tool heads a ranking question with its own wording."""
    lists = [at for at in draft.unused() if _lists(draft, at)]
    if len(lists) != 1:
        return {}
    draft.used["choices"] = lists[0]
    draft.log.note("a header", row=draft.header_row, value=draft.title(lists[0]), read_as="choices")
    return {Layout.LIST: ["choices"]}


def _read_numbered_headers(draft: Draft) -> None:
    """Headers 1, 2, 3 are ranks, unless they are locations and the cells fit that better."""
    numbered = {rank_of(text): at for at, text in enumerate(draft.header) if text[:1].isdigit()}
    others = [name for name, at in draft.used.items() if at not in numbered.values()]
    if any(map(rank_of_column, draft.used)) or set(others) & draft.context.locations.names:
        return
    if not numbered or set(numbered) != set(range(1, len(numbered) + 1)):
        return
    positions = [numbered[rank] for rank in range(1, len(numbered) + 1)]
    if set(positions) <= set(draft.used.values()):
        rows = [(row, list(filter(None, row))) for row in draft.texts[:, positions].tolist()]
        as_ranks = all(
            {rank_of(cell) for cell in cells} == set(range(1, len(cells) + 1)) for _, cells in rows
        )
        if as_ranks == all(row[: len(cells)] == cells for row, cells in rows):
            problem = "the numbered headers could be ranks or locations"
            fix = "Head ranks choice_1, choice_2 and so on, or locations [1], [2] and so on."
            raise draft.log.refusal(problem, fix, row=draft.header_row)
        if as_ranks:
            return
    draft.used = {name: draft.used[name] for name in others}
    draft.used |= {f"choice_{rank}": at for rank, at in enumerate(positions, 1)}


def _doubt_unused(draft: Draft, at: int, layout: Layout, names: list[str]) -> None:
    """A column of locations may be a home town. Under a name like a choice's, it is a choice."""
    title, known, log, row = draft.title(at), draft.context.locations, draft.log, draft.header_row
    cells = _sample(draft, at)
    is_box = layout is Layout.LIST and title.startswith(f"{draft.title(draft.used[names[0]])}/")
    if is_box and set(cells) <= {"0", "1"}:
        problem = "the choices are ticked boxes, which have no order"
        raise log.refusal(problem, "Ask with a ranking question.", column=title)

    misspelt = cells and nearest(title, known.names, cutoff=0.75)
    places = cells if _lists(draft, at) else list(filter(known.find_label, cells))
    if layout is Layout.MATRIX and (misspelt or (cells and _completes_ranks(draft, at, names))):
        problem, like = "the column is not a known location", nearest(title, known.names)
        line = alias_line(title, like)
        log.error(problem, ALIAS_FIX, row=row, value=title, suggestion=like, alias=line)
    elif places and resembled(title, ("choice", "preference", "rank", "unnamed")):
        log.error("the column's choices would not be read", _NAME_THEM, row=row, column=title)
    elif not all(map(str.isdigit, places)):  # any count can look like a numbered location
        problem = "a column that holds locations is not read"
        log.warn(problem, f"Are they choices? {_NAME_THEM}", row=row, column=title)


def _completes_ranks(draft: Draft, at: int, names: list[str]) -> bool:
    """Whether the column holds ranks that its rows otherwise lack."""
    if not _are_ranks(draft, at):
        return False
    rows = draft.texts[:, [at, *(draft.used[name] for name in names)]]
    ranks = ([rank_of(cell) or 0 for cell in row if cell] for row in rows if row[0])
    return all(own not in others and own <= len(draft.header) for own, *others in ranks)


def _are_ranks(draft: Draft, at: int) -> bool:
    return all(map(rank_of, _sample(draft, at)))


def _lists(draft: Draft, at: int | None) -> bool:
    """Whether some cell of the column lists several known locations."""
    known = draft.context.locations
    reader = ListReader(known)
    return at is not None and any(
        sum(known.find_label(item) is not None for item in reader.readings(cell)[0]) > 1
        for cell in _sample(draft, at)
    )


def _sample(draft: Draft, at: int) -> list[str]:
    return list(dict.fromkeys(filter(None, draft.texts[:, at])))[:_SAMPLE]
