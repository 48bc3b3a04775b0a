"""Which layout a file of choices has."""

import re

from refmatch.intake.choices.answer import Layout
from refmatch.intake.choices.headers import rank_of
from refmatch.intake.choices.unread import NAME_THEM, are_ranks, doubt_unused, holds_lists
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import rank_of_column

_ABOUT_THE_ANSWER = ("case_id", "submitted_at", "review_state")
_ASKS_FOR_ORDER = re.compile(r"(?i)\b(?:rank|order|prefer|choice)")
_ASKS_OTHERWISE = re.compile(r"(?i)\b(?:tick|check|select all|all that|not|never|avoid|don\Wt)\b")


def choose_layout(raw: RawTable) -> tuple[Layout, list[str]]:
    """And its columns, which become the only ones in use besides the id and the time."""
    if "case_id" not in raw.used:
        fix = "Add it, or give its header under [columns.preferences] in the settings."
        raise raw.log.refusal("the column case_id is missing", fix, row=raw.header_row)
    _read_numbered_headers(raw)
    found = _by_headers(raw) or _by_content(raw)
    if not found and not raw.rows:  # an office with no answers yet
        return Layout.WIDE, []
    filled = {
        layout: names
        for layout, names in found.items()
        if any(any(raw.column(name)) for name in names)
    }
    if len(filled) > 1 or not found:
        problem = "the choices are in two layouts" if found else "no column of choices is found"
        fix = "Remove the columns of one." if found else NAME_THEM
        value = ", and ".join(layout.value for layout in filled)
        raise raw.log.refusal(problem, fix, row=raw.header_row, value=value)
    layout, names = next(iter((filled or found).items()))
    raw.used = {name: at for name, at in raw.used.items() if name in (*names, *_ABOUT_THE_ANSWER)}
    if layout is not Layout.WIDE:
        raw.log.note(f"the choices are read as {layout.value}")
    for at in raw.unused():
        doubt_unused(raw, at, layout, names)
    return layout, names


def _by_headers(raw: RawTable) -> dict[Layout, list[str]]:
    used = raw.used
    found = {
        Layout.WIDE: list(filter(rank_of_column, used)),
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


def _by_content(raw: RawTable) -> dict[Layout, list[str]]:
    """A form tool heads a ranking question with its own wording."""
    lists = [at for at in raw.unused() if holds_lists(raw, at)]
    if len(lists) != 1:
        return {}
    title, row = raw.title(lists[0]), raw.header_row
    fix = 'If each lists choices, best first, set choices = "its header" in [columns.preferences].'
    if _ASKS_OTHERWISE.search(title):
        problem = "the column's lists may be ticked boxes or refusals, and not a ranking"
        raise raw.log.refusal(problem, fix, row=row, column=title)
    if not _ASKS_FOR_ORDER.search(title):
        raw.log.warn("the column's lists are read as rankings", fix, row=row, column=title)
    raw.used["choices"] = lists[0]
    raw.log.note("a header", row=row, value=title, read_as="choices")
    return {Layout.LIST: ["choices"]}


def _read_numbered_headers(raw: RawTable) -> None:
    """Headers 1, 2, 3 are ranks, unless they are locations and the cells fit that better."""
    numbered = {rank_of(text): at for at, text in enumerate(raw.header) if text[:1].isdigit()}
    others = [name for name, at in raw.used.items() if at not in numbered.values()]
    if any(map(rank_of_column, raw.used)) or set(others) & raw.context.locations.names:
        return
    if not numbered or set(numbered) != set(range(1, len(numbered) + 1)):
        return
    positions = [numbered[rank] for rank in range(1, len(numbered) + 1)]
    if set(positions) <= set(raw.used.values()):
        rows = [(row, list(filter(None, row))) for row in raw.texts[:, positions].tolist()]
        as_ranks = all(
            {rank_of(cell) for cell in cells} == set(range(1, len(cells) + 1)) for _, cells in rows
        )
        if as_ranks == all(row[: len(cells)] == cells for row, cells in rows):
            problem = "the numbered headers could be ranks or locations"
            fix = "Head ranks choice_1, choice_2 and so on, or locations [1], [2] and so on."
            raise raw.log.refusal(problem, fix, row=raw.header_row)
        if as_ranks:
            return
    raw.used = {name: raw.used[name] for name in others}
    raw.used |= {f"choice_{rank}": at for rank, at in enumerate(positions, 1)}
