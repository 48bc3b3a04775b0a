"""Quotas and keys bound what a location receives. This says what they are, and what they count."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from refmatch.domain.spelling import header_key

UNITS = ("cases", "persons")
# With these, no sum of amounts in millionths can overflow.
LARGEST_AMOUNT = 10**6
LARGEST_BOUND = 10**11


class Counts(NamedTuple):
    """This is what a quota counts: a unit, a column of numbers, or one group of a column."""

    column: str
    group: str | None = None

    @classmethod
    def of(cls, text: str) -> "Counts":
        column, is_group, group = text.partition("=")
        return cls(column.strip(), group.strip() if is_group else None)

    def __str__(self) -> str:
        return self.column if self.group is None else f"{self.column}={self.group}"

    @property
    def is_unit(self) -> bool:
        return self.group is None and self.column in UNITS


class Quota(NamedTuple):
    """The bounds are in millionths, and hold for the capacity's period. None is no bound."""

    location: str
    counts: str
    minimum: int | None
    maximum: int | None


class Counted(NamedTuple):
    """This is how much of a measure the families of another quarter use at one location."""

    run: str
    location: str
    counts: str
    amount: int  # in millionths


@dataclass(frozen=True)
class Key:
    """A distribution key gives each location a share of all who arrive."""

    shares: Mapping[str, str]  # by location, as numbers in any unit
    tolerance: Decimal
    balance: tuple[str, ...] = ()  # the columns within whose groups the shares also hold

    def bounds(self, arrived: int) -> dict[str, tuple[int, int]]:
        """Return each location's least and most, of so many in all."""
        whole, slack = sum(map(Fraction, self.shares.values())), Fraction(self.tolerance)
        due = {name: arrived * Fraction(share) / whole for name, share in self.shares.items()}
        return {
            name: (math.floor(part * (1 - slack)), math.ceil(part * (1 + slack)))
            for name, part in due.items()
        }


def column_among(column: str, known: Iterable[str]) -> str | None:
    """Find a column under any spelling of its header."""
    return next((name for name in known if header_key(name) == header_key(column)), None)


def amount_text(millionths: int) -> str:
    """Write an amount with no more decimals than it has."""
    return f"{Decimal(int(millionths)).scaleb(-6):f}".rstrip("0").rstrip(".")
