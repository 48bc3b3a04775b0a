"""An expectation shows how it wants each column read: by what it compares the column with.

Cells are text. So `007` stays an id for a rule that lists ids, and is 7 for one that gives a range.
"""

import re
from collections.abc import Iterator
from datetime import date, datetime
from enum import Enum, auto
from typing import Any

from great_expectations.expectations import Expectation

from expectations.records import arguments_of, columns_named


class Reading(Enum):
    TEXT = auto()
    NUMBER = auto()
    DATE = auto()
    TIME = auto()  # a date at midnight, since Python will not compare a date with a time
    ORDERED = auto()  # numbers if the column holds numbers, or else dates
    NATURAL = auto()  # numbers if the column holds numbers, or else text


# These look at how a cell is written or count cells, so their bounds say nothing of the column.
_ABOUT_TEXT = re.compile(r"regex|pattern|length|strftime|parseable|json|null|unique")
_ABOUT_ORDER = re.compile(r"greater_than_b|increasing|decreasing")
_ABOUT_NUMBERS = re.compile(r"_(?:sum|mean|median|stdev|quantile|z_scores|outliers)(?:_|$)")
_COMPARED_WITH = ("min_value", "max_value", "value_set", "value_pairs_set")
_TEXT_TYPES = {"str", "string", "object", "O"}
# In a condition for pandas: a quoted text, or a name and perhaps its comparison with a quoted text.
_TERM = re.compile(
    r"""'[^']*'|"[^"]*"|(?:`(?P<spaced>[^`]+)`|(?P<name>[^\W\d]\w*))"""
    r"""(?P<text>(?=\.str\b|\s*(?:[=!<>]=?|(?:not\s+)?in|\.isin)[\s(\[]*['"]))?"""
)


def readings_of(expectation: Expectation) -> dict[str, Reading]:
    """Say how to read each column that must be there, by the name that the suite gives it."""
    readings = dict(_compared_in(_condition(expectation)))
    for at, name in enumerate(columns_named(expectation)):
        own = _reading(expectation, at)
        if own is not Reading.TEXT or name not in readings:
            readings[name] = own
    return readings


def words_in_condition(expectation: Expectation) -> dict[str, Reading]:
    """Say how to read each word of a condition for pandas, should the word be a column."""
    query = _condition(expectation).get("pass_through_filter", "")
    return {
        term["spaced"] or term["name"]: Reading.NATURAL if term["text"] is None else Reading.TEXT
        for term in _TERM.finditer(query)
        if term["spaced"] or term["name"]
    }


def _reading(expectation: Expectation, at: int) -> Reading:
    kind, arguments = expectation.expectation_type, arguments_of(expectation)
    types = [arguments.get("type_"), *arguments.get("type_list", ())]
    if _ABOUT_TEXT.search(kind) or _TEXT_TYPES.intersection(types):
        return Reading.TEXT
    if _ABOUT_NUMBERS.search(kind):
        return Reading.NUMBER
    if _ABOUT_ORDER.search(kind):
        return Reading.ORDERED
    if "value_pairs_set" in arguments:
        return _like([pair[at] for pair in arguments["value_pairs_set"]])
    return _like([arguments.get(name) for name in _COMPARED_WITH])


def _like(compared: Any) -> Reading:
    """Choose the reading that can be compared with a value, or with a list of them."""
    values = list(_flattened(compared))
    if not values:
        return Reading.NATURAL
    for kind, reading in (
        (int | float, Reading.NUMBER),
        (datetime, Reading.TIME),
        (date, Reading.DATE),
    ):
        if all(isinstance(value, kind) for value in values):
            return reading
    return Reading.TEXT


def _flattened(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | set):
        for inner in value:
            yield from _flattened(inner)
    elif value is not None:
        yield value


def _condition(expectation: Expectation) -> dict[str, Any]:
    condition = getattr(expectation, "row_condition", None)
    if isinstance(condition, str):
        return {"pass_through_filter": condition}
    return dict(condition.dict()) if condition else {}


def _compared_in(condition: dict[str, Any]) -> Iterator[tuple[str, Reading]]:
    for inner in condition.get("conditions", ()):
        yield from _compared_in(inner)
    for side in ("column", "other_column"):
        if side in condition:
            yield condition[side]["name"], _like(condition.get("parameter"))
