"""This arranges a placement's quotas, key, links and floors for the report."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from refmatch.common.wording import natural
from refmatch.domain.families import SMALLEST_GROUP
from refmatch.domain.quotas import Counts
from refmatch.outputs.report.privacy import showable
from refmatch.placement.limits.uses import FloorUse, Use, floor_uses, uses_of
from refmatch.placement.placement import Placement


class Balance(NamedTuple):
    """This counts the locations by how one group's share stands there."""

    group: str
    placed: int  # in millionths, for the period so far
    within: int
    under: int
    over: int


@dataclass(frozen=True)
class LimitsInUse:
    quotas: dict[str, list[Use]]  # by what they count
    withheld: set[str]  # those that count so few families that their use would point to one
    key: list[Use]
    balance: list[Balance]
    balance_hidden: int
    floors: list[FloorUse]
    floors_hidden: int
    parties: int  # that took a turn together
    linked: int  # the cases in those
    followers: int


def limits_in_use(placement: Placement) -> LimitsInUse:
    uses: dict[str, dict[str, list[Use]]] = defaultdict(lambda: defaultdict(list))
    for use in sorted(uses_of(placement), key=lambda use: (use.counts, natural(use.location))):
        uses[use.kind][use.counts].append(use)
    batch, quotas, floors = placement.batch, dict(uses["quota"]), floor_uses(placement)
    balance = [
        _balance(one) for one in uses["balance"].values() if one[0].families >= SMALLEST_GROUP
    ]
    # The families in no group are one more part of the whole, which a reader can subtract from.
    rest = max(placement.totals.cases_in_mean - sum(one.cases for one in floors), 0)
    is_shown = showable([*(one.cases for one in floors), rest])
    shown = [one for one, shows in zip(floors, is_shown, strict=False) if shows and not batch.round]
    drawn = [count for rows in batch.party_rows if (count := batch.in_lottery[rows].sum()) > 1]
    return LimitsInUse(
        quotas=quotas,
        withheld={
            counts
            for counts, rows in quotas.items()
            if not Counts.of(counts).is_unit and 0 < rows[0].families < SMALLEST_GROUP
        },
        key=uses["key"][batch.unit],
        balance=balance,
        balance_hidden=len(uses["balance"]) - len(balance),
        floors=shown,
        floors_hidden=len(floors) - len(shown),
        parties=len(drawn),
        linked=int(sum(drawn)),
        followers=sum(pin.follows for pin in batch.pins.values()),
    )


def _balance(uses: list[Use]) -> Balance:
    under = sum(use.used < use.minimum for use in uses)
    over = sum(use.is_outside for use in uses) - under
    placed = sum(use.used for use in uses)
    return Balance(uses[0].counts, placed, len(uses) - under - over, under, over)
