"""A sheet's cells as text, before anything is known of what they mean."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal

from refmatch.domain.spelling import trimmed
from refmatch.intake import limits
from refmatch.intake.findings import Log

Rows = dict[int, list[str]]  # by the number that the user sees, without the empty ones

# How many of a row's cells are names that the table's header could have.
Recogniser = Callable[[Sequence[str]], int]

# How far down the header is looked for.
TOP_ROWS = 50


class Typed(str):
    """A number that its file stored as one, so that its point is surely a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class Grid:
    rows: Rows
    sheet: str = ""
    delimiter: str = ""  # of a text file
    code_page_assumed: bool = False
    # Cells hidden by a merge, by row number and position: the text above, if it is in one column.
    covered: Mapping[tuple[int, int], str] = field(default_factory=dict)
    hidden: bool = False
    struck: Sequence[tuple[int, int]] = ()  # the cells with a line through their text


def gathered(log: Log, numbered: Iterable[tuple[int, list[str]]]) -> Rows:
    """The rows that hold something. Stops at the first that passes a limit."""
    rows, width, most = Rows(), 0, limits.COLUMNS.most
    for number, row in numbered:
        if not any(row):
            continue
        if len(row) > most and not any(row[most:]):
            del row[most:]
        width = max(width, len(row))
        limits.check_shape(log, len(rows) + 1, width)
        limits.CELL_LENGTH.check(log, max(map(len, row)), number)
        rows[number] = row
    return rows


def text_of(value: object) -> str:
    """A stored value as a person would type it."""
    match value:
        case str():
            return trimmed(value)
        case float() if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        case float() if abs(value) >= 1e15:  # as an id, this has lost digits
            return f"{value:.16e}"
        case float():
            return "" if math.isnan(value) else Typed(value)
        case None:
            return ""
        case bool():
            return str(value).upper()
        case Decimal():
            return Typed(f"{value.normalize():f}")
        case date() | time():
            return value.isoformat()
        case bytes():
            return trimmed(value.decode(errors="replace"))
        case list():
            return ";".join(map(text_of, value))
    return str(value)
