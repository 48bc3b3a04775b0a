"""Check a caller's arrays. The kernel trusts its input, so nothing reaches it unchecked."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from refmatch.common.arrays import Floats, Ints
from refmatch.errors import InputError
from refmatch.mechanism.arithmetic import to_millionths
from refmatch.mechanism.instance import LARGEST_SIZE, NOWHERE, Instance

Preferences = Iterable[Iterable[int]]


def checked_instance(
    scores: ArrayLike,
    capacities: ArrayLike,
    preferences: Preferences,
    sizes: ArrayLike | None = None,
) -> Instance:
    """An instance that shares no memory with the arguments."""
    matrix = _numbers(scores, "scores")
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(
            "scores must have a row per case and a column per location, at least one of each; "
            f"its shape is {matrix.shape}."
        )
    cases, locations = matrix.shape
    persons = None if sizes is None else _sizes(sizes, cases)
    return Instance(
        to_millionths(matrix),
        _capacities(capacities, cases if persons is None else int(persons.sum()), locations),
        _choices(preferences, cases, locations),
        persons,
    )


def _numbers(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        numbers = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of real numbers.") from None
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, numbers)
    return numbers


def _sizes(sizes: ArrayLike, cases: int) -> Ints:
    persons = _numbers(sizes, "sizes")
    if persons.shape != (cases,):
        raise InputError(
            f"sizes must have one number for each of the {cases} rows of scores; "
            f"its shape is {persons.shape}."
        )
    wrong = ~np.isin(persons, np.arange(1, LARGEST_SIZE + 1))
    if wrong.any():
        case = wrong.argmax()
        raise InputError(
            f"sizes[{case}] is {persons[case]:g}; a size must be a whole number from 1 to "
            f"{LARGEST_SIZE}."
        )
    return persons.astype(np.int64)


def _capacities(capacities: ArrayLike, most_needed: int, locations: int) -> Ints:
    seats = _numbers(capacities, "capacities")
    if seats.shape != (locations,):
        raise InputError(
            f"capacities must have one number for each of the {locations} columns of scores; "
            f"its shape is {seats.shape}."
        )
    wrong = ~np.isfinite(seats) | (seats < 0) | (seats != np.floor(seats))
    if wrong.any():
        location = wrong.argmax()
        raise InputError(
            f"capacities[{location}] is {seats[location]:g}; a capacity must be a whole number "
            "and not negative."
        )
    return np.minimum(seats, most_needed).astype(np.int64)


def _choices(preferences: Preferences, cases: int, locations: int) -> Ints:
    if isinstance(preferences, np.ndarray) and preferences.dtype.kind == "i":
        choices = np.array(preferences, np.int64, order="C")
    else:
        choices = _padded(preferences)
    if choices.ndim != 2 or len(choices) != cases:
        raise InputError(
            f"preferences must have one list for each of the {cases} rows of scores; "
            f"its shape is {choices.shape}."
        )
    ordered = np.sort(choices, axis=1)
    padding = choices == NOWHERE
    faults = {
        f"has a choice out of range; columns run from 0 to {locations - 1}": (
            (choices < NOWHERE) | (choices >= locations)
        ),
        "has a choice after -1, which may only pad the end": padding[:, :-1] & ~padding[:, 1:],
        "has a repeated choice": (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != NOWHERE),
    }
    for fault, found in faults.items():
        if found.any():
            raise InputError(f"preferences[{found.any(axis=1).argmax()}] {fault}.")
    return choices


def _padded(preferences: Preferences) -> Ints:
    wrong = InputError("preferences must give each case an ordered list of integer column indices.")
    try:
        rows = list(preferences)
        lists = [list(row) for row in rows]
    except TypeError:
        raise wrong from None
    kinds = {type(choice) for row in lists for choice in row}
    unordered = any(isinstance(row, set | frozenset | dict) for row in rows)
    if unordered or any(kind is bool or not issubclass(kind, Integral) for kind in kinds):
        raise wrong
    width = max(map(len, lists), default=0)
    try:
        return np.array([row + [NOWHERE] * (width - len(row)) for row in lists], np.int64)
    except OverflowError:
        raise wrong from None
