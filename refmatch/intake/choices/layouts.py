"""Which layout a file of choices has."""

import re

from refmatch.intake.choices.answer import Layout
from refmatch.intake.choices.headers import rank_of
from refmatch.intake.choices.unread import NAME_THEM, are_ranks, doubt_unused, holds_lists
from refmatch.intake.draft import Draft
from refmatch.intake.table import rank_of_column

_ABOUT_THE_ANSWER = ("case_id", "submitted_at", "review_state")
_ASKS_FOR_ORDER = re.compile(r"(?i)\b(?:rank|order|prefer|choice)")
_ASKS_OTHERWISE = re.compile(r"(?i)\b(?:tick|check|select all|all that|not|never|avoid|don\Wt)\b")


def choose_layout(draft: Draft) -> tuple[Layout, list[str]]:
    """And its columns, which become the only ones in use besides the id and the time."""
    if "case_id" not in draft.used:
        fix = "Add it, or give its header under [columns.preferences] in the settings."
        raise draft.log.refusal("the column case_id is missing", fix, row=draft.header_row)
    _read_numbered_headers(draft)
    found = _by_headers(draft) or _by_content(draft)
    if not found and not draft.rows:  # an office with no answers yet
        return Layout.WIDE, []
    filled = {
        layout: names
        for layout, names in found.items()
        if any(any(draft.column(name)) for name in names)
    }
    if len(filled) > 1 or not found:
        problem = "the choices are in two layouts" if found else "no column of choices is found"
        fix = "Remove the columns of one." if found else NAME_THEM
        value = ", and ".join(layout.value for layout in filled)
        raise draft.log.refusal(problem, fix, row=draft.header_row, value=value)
    layout, names = next(iter((filled or found).items()))
    draft.used = {
        name: at for name, at in draft.used.items() if name in (*names, *_ABOUT_THE_ANSWER)
    }
    if layout is not Layout.WIDE:
        draft.log.note(f"the choices are read as {layout.value}")
    for at in draft.unused():
        doubt_unused(draft, at, layout, names)
    return layout, names


def _by_headers(draft: Draft) -> dict[Layout, list[str]]:
    used = draft.used
    found = {
        Layout.WIDE: list(filter(rank_of_column, used)),
        Layout.MATRIX: [name for name in used if name in draft.context.locations.names],
    }
    for pair in (["rank", "location"], ["rank", "choice"], ["choice", "location"]):
        is_rank = pair[0] in used and (pair[0] == "rank" or are_ranks(draft, used[pair[0]]))
        if is_rank and pair[1] in used:
            found.setdefault(Layout.LONG, pair)
    lists: list[str] = [name for name in ("choices", "choice") if name in used]
    if Layout.LONG not in found:
        found[Layout.LIST] = lists[:1] or (["rank"] if holds_lists(draft, used.get("rank")) else [])
    return {layout: names for layout, names in found.items() if names}


def _by_content(draft: Draft) -> dict[Layout, list[str]]:
    """A form tool heads a ranking question with its own wording."""
    lists = [at for at in draft.unused() if holds_lists(draft, at)]
    if len(lists) != 1:
        return {}
    title, row = draft.title(lists[0]), draft.header_row
    fix = 'If each lists choices, best first, set choices = "its header" in [columns.preferences].'
    if _ASKS_OTHERWISE.search(title):
        problem = "the column's lists may be ticked boxes or refusals, and not a ranking"
        raise draft.log.refusal(problem, fix, row=row, column=title)
    if not _ASKS_FOR_ORDER.search(title):
        draft.log.warn("the column's lists are read as rankings", fix, row=row, column=title)
    draft.used["choices"] = lists[0]
    draft.log.note("a header", row=row, value=title, read_as="choices")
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
