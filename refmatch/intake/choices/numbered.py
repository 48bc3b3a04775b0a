"""This reads headers that count: 1, 2, 3 may be ranks or locations, and a count may start at 0."""

import re
from collections import Counter

from refmatch.domain.spelling import NOTHING, folded, undotted
from refmatch.intake.choices.headers import number_in, rank_of, ranks_in
from refmatch.intake.choices.wording import names_the_best, names_the_worst
from refmatch.intake.raw_table import RawTable
from refmatch.intake.table import rank_of_column

# A slip can make a row fit only the wrong reading, so this share of the rows must rule one out.
_DECIDING_SHARE = 0.25


def read_numbered_headers(raw: RawTable) -> None:
    """Take headers 1, 2, 3 for ranks, unless they are locations and the cells fit that better."""
    numbered = {
        0 if undotted(text) == "0" else rank_of(text): at
        for at, text in enumerate(raw.header)
        if text[:1].isdigit()
    }
    others = [name for name, at in raw.used.items() if at not in numbered.values()]
    if any(map(rank_of_column, raw.used)) or set(others) & raw.context.locations.names:
        return
    start = 0 if 0 in numbered else 1
    ranks = range(start, start + len(numbered))
    if not numbered or set(numbered) != set(ranks):
        return
    positions = [numbered[rank] for rank in ranks]
    if set(positions) <= set(raw.used.values()) and _are_locations(raw, positions):
        return
    raw.used = {name: raw.used[name] for name in others}
    raw.used |= {f"choice_{rank}": at for rank, at in enumerate(positions, 1)}


def count_from_zero(raw: RawTable) -> None:
    """Move each rank down by one if choice_1 has a choice_0 of locations before it."""
    if "choice_1" not in raw.used or "choice_1" in raw.context.set_columns("preferences"):
        return
    zero = re.sub(r"1(?=\D*$)", "0", raw.title(raw.used["choice_1"]))
    at = next((at for at in raw.unused() if raw.header[at] == zero), None)
    if at is not None and any(map(raw.context.locations.find, filter(None, raw.texts[:, at]))):
        raw.used = {"choice_1": at} | {
            f"choice_{rank_of_column(name) + 1}" if rank_of_column(name) else name: position
            for name, position in raw.used.items()
        }
        raw.log.note("a header", row=raw.header_row, value=zero, read_as="choice_1")


def number_the_ends(raw: RawTable) -> None:
    """Give their ranks to columns such as `Top choice` and `Last choice`, round numbered ones."""
    if "choice_2" in raw.used and "choice_1" not in raw.used:
        for at in unnumbered_first(raw, raw.used["choice_2"]):
            raw.used["choice_1"] = at
    names = sorted(filter(rank_of_column, raw.used), key=rank_of_column)
    if names and rank_of_column(names[-1]) == len(names):
        for at in unnumbered_last(raw, [raw.used[name] for name in names]):
            raw.used[f"choice_{len(names) + 1}"] = at


def unnumbered_first(raw: RawTable, second: int) -> list[int]:
    """Return the column before that of the second choice, if its header names the best."""
    at = second - 1
    return [at] if _is_unnumbered(raw, at) and names_the_best(raw.header[at]) else []


def unnumbered_last(raw: RawTable, others: list[int]) -> list[int]:
    """Return the next column if it ends an order of all locations. If not, it may be a refusal."""
    at, is_whole = others[-1] + 1, len(others) + 1 == len(raw.context.locations.names)
    return [at] if is_whole and _is_unnumbered(raw, at) and names_the_worst(raw.header[at]) else []


def _is_unnumbered(raw: RawTable, at: int) -> bool:
    if at not in raw.unused() or ranks_in(raw.header[at]):
        return False
    return any(map(raw.context.locations.find_label, filter(None, raw.texts[:, at])))


def _are_locations(raw: RawTable, positions: list[int]) -> bool:
    """Decide by the rows that fit one reading alone, or refuse the file."""
    rows = raw.texts[:, positions].tolist()
    fits = Counter(_fit(raw, row) for row in rows if any(row))
    total = fits.total()
    if fits["ratings"] > total / 2:
        return True  # and they are refused as such
    for reading, other in (("locations", "ranks"), ("ranks", "locations")):
        enough = fits[reading] > total / 2 or fits[reading] >= max(2, _DECIDING_SHARE * total)
        if enough and fits[other] <= _DECIDING_SHARE * fits[reading]:
            return reading == "locations"
    problem = "the numbered headers could be ranks or locations"
    fix = "Head ranks choice_1, choice_2 and so on, or locations [1], [2] and so on."
    raise raw.log.refusal(problem, fix, row=raw.header_row)


def _fit(raw: RawTable, row: list[str | None]) -> str:
    """Say what the headers must be if this row is sound, or that it holds ratings."""
    row = [None if not cell or folded(cell) in NOTHING else cell for cell in row]
    cells = list(filter(None, row))
    numbers = list(map(number_in, cells))
    places = set(map(raw.context.locations.find_label, cells)) - {None}
    under_locations = set(numbers) == set(range(1, len(cells) + 1))
    under_ranks = len(places) == len(cells) and all(row[: len(cells)])
    if under_locations != under_ranks:
        return "locations" if under_locations else "ranks"
    return "either" if under_ranks or None in numbers else "ratings"
