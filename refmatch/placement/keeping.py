"""In an amendment, this settles which families keep their row, and which must be released."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from refmatch.common.arrays import Ints
from refmatch.common.wording import counted, listed
from refmatch.domain.assignments import Assignment
from refmatch.domain.batch import Batch, Release
from refmatch.domain.families import Pin
from refmatch.domain.rounds import Round
from refmatch.errors import Amend, InfeasibleError
from refmatch.mechanism.arithmetic import UNLIMITED
from refmatch.placement.limits.bounds import Measure, quota_measures, used_by
from refmatch.placement.seats import room_after_pins, seats_taken

_WHY: dict[Release, str] = {
    "ineligible": "is no longer eligible for",
    "over_limit": "no longer fits in",
    "linked": "is linked to a case that must leave",
}


def with_kept_rows(batch: Batch) -> Batch:
    """Return an amendment's batch with the rows that stay, and with the families to release."""
    assert batch.round
    kept = {row.case_id: row for row in _unchanged_rows(batch, batch.round)}
    batch = replace(batch, kept=kept)
    _require_parties_together(batch)
    ineligible = [row for row in kept.values() if _is_ineligible(batch, row)]
    if stuck := [row for row in ineligible if not _may_be_released(batch, row)]:
        is_linked = any(row.basis != "override" for row in stuck)
        cause = "an override or a link to a tied case" if is_linked else "an override"
        raise InfeasibleError(
            f"{counted(len(stuck), 'case')} placed by {cause} can no longer stay there, and "
            f"{cause} is never released. Give a new override, or correct the tables.",
            [f"{row.case_id} {_WHY['ineligible']} {row.location}." for row in stuck],
        )
    batch = _releasing(batch, [row.case_id for row in ineligible], "ineligible")
    batch = _with_followers(batch)
    batch = _releasing(batch, _beyond_limits(batch), "over_limit")
    room_after_pins(batch)
    return _closing_overfull(batch)


def require_leave_to_move(batch: Batch, quarter: str) -> None:
    """Stop, and name the families that would lose their place, unless that has been allowed."""
    assert batch.round
    if not batch.released or batch.round.allow_moves:
        return
    places = {case: batch.round.previous[case].location for case in sorted(batch.released)}
    raise InfeasibleError(
        f"{counted(len(places), 'case')} can no longer stay in {listed(sorted({*places.values()}))}"
        ". Nothing was published. Correct the tables, raise the capacity, or move a family with "
        "an override. Or give --allow-moves, which releases these and places them again first.",
        [f"{case} {_WHY[batch.released[case]]} {at}." for case, at in places.items()],
        Amend(quarter, ("--allow-moves",)),
    )


def _unchanged_rows(batch: Batch, given: Round) -> Iterator[Assignment]:
    """Yield the rows that no cancellation ends and no new tie or override replaces.

    A deferred family has another turn, unless it has already had one in a later quarter.
    """
    for case, row in given.previous.items():
        pin = batch.pins.get(case)
        if case in batch.cancellations or (pin and pin.location != row.location):
            continue
        if row.location or case in given.taken_up:
            yield row


def _is_ineligible(batch: Batch, row: Assignment) -> bool:
    """Say whether a ban, a need or a blank score now forbids the row. A tie outweighs them."""
    assert batch.round
    pin = batch.pins.get(row.case_id)
    if row.case_id in batch.round.taken_up or "tie" in (row.basis, pin and pin.cause):
        return False
    return not batch.eligible[batch.row_of(row.case_id), batch.locations.get_loc(row.location)]


def _party_of(batch: Batch, case: str) -> list[str]:
    rows = np.flatnonzero(batch.leaders == batch.leaders[batch.row_of(case)])
    return batch.cases[rows].tolist()


def _require_parties_together(batch: Batch) -> None:
    places = [
        {case: row.location for case in party if (row := batch.kept.get(case)) and row.location}
        for party in batch.parties
    ]
    if apart := [party for party in places if len(set(party.values())) > 1]:
        raise InfeasibleError(
            "Some linked cases already have places apart. Give one of them an override, which the "
            "others then follow, or take the link out.",
            [f"{listed(f'{case} is in {at}' for case, at in party.items())}." for party in apart],
        )


def _with_followers(batch: Batch) -> Batch:
    """Send each family that is linked to one that stays to the same place, as a tie would."""
    pins = dict(batch.pins)
    for party in batch.parties:
        if staying := next((batch.kept[case] for case in party if case in batch.kept), None):
            follower = Pin("tie", staying.location, follows=True)
            pins |= {
                case: follower
                for case in _party_of(batch, staying.case_id)
                if batch.in_lottery[batch.row_of(case)]
            }
    return replace(batch, pins=pins) if batch.parties else batch


def _may_be_released(batch: Batch, row: Assignment) -> bool:
    assert batch.round
    return row.case_id not in batch.round.taken_up and not any(
        case in batch.pins or (case in batch.kept and batch.kept[case].basis in ("tie", "override"))
        for case in _party_of(batch, row.case_id)
    )


def _beyond_limits(batch: Batch) -> Iterator[str]:
    """Yield the cases to release so that each location keeps its capacity and its maximums.

    Those placed by score go before those placed by choice, and the last in the order first. A
    small family released early stays after all if a large one's going leaves room for it. Linked
    cases go together. A key never releases anyone.
    """
    quotas = quota_measures(batch)
    amounts = np.column_stack([batch.seats_needed, *(one.amounts for one in quotas)])
    excess = np.column_stack(
        [seats_taken(batch, batch.pinned) - batch.remainder]
        + [one.load(batch.pinned) - _own_maximum(batch, one) for one in quotas]
    )
    over, candidates = dict(zip(batch.locations, excess, strict=True)), defaultdict(list)
    for row in batch.kept.values():
        if row.location and over[row.location].max() > 0 and _may_be_released(batch, row):
            candidates[row.location].append(row)
    for location, rows in candidates.items():
        rows.sort(key=lambda row: (row.basis != "outcome", -(row.turn or 0)))
        left, released = over[location], []
        for party in dict.fromkeys(tuple(_party_of(batch, row.case_id)) for row in rows):
            amount = amounts[list(map(batch.row_of, party))].sum(axis=0)
            if ((left > 0) & (amount > 0)).any():
                released.append((party, amount))
                left -= amount
        for party, amount in reversed(released):
            if (left + amount)[amount > 0].max() <= 0:
                left += amount
            else:
                yield from party


def _own_maximum(batch: Batch, quota: Measure) -> Ints:
    """Return what earlier quarters leave of a maximum. Later ones push no family out."""
    earlier = used_by(batch.carryover.counted, quota.counts, batch)
    room = (quota.maximum - earlier).clip(min=0) // quota.step
    return np.where(quota.maximum < UNLIMITED, room, UNLIMITED)


def _closing_overfull(batch: Batch) -> Batch:
    """Offer nobody a seat that this round frees where the year is over its capacity."""
    assert batch.round
    if not (overfull := batch.round.overfull):
        return batch
    pins = {case: pin for case, pin in batch.pins.items() if case not in batch.kept}
    if sent := {case: pin.location for case, pin in pins.items() if pin.location in overfull}:
        raise InfeasibleError(
            f"A tie or an override adds to {listed(sorted({*sent.values()}))}, where a later "
            "quarter has cut the year's capacity to less than is used. Change it, or first raise "
            "the capacity by amending the year's latest quarter.",
            [f"{case} would go to {at}." for case, at in sorted(sent.items())],
        )
    taken = dict(zip(batch.locations, seats_taken(batch, batch.pinned).tolist(), strict=True))
    return replace(batch, frozen_at={name: taken[name] for name in overfull})


def _releasing(batch: Batch, cases: Iterable[str], why: Release) -> Batch:
    if not (named := dict.fromkeys(cases, why)):
        return batch
    parties = (other for case in named for other in _party_of(batch, case) if other in batch.kept)
    released: dict[str, Release] = dict.fromkeys(parties, "linked")
    kept = {case: row for case, row in batch.kept.items() if case not in released}
    return replace(batch, kept=kept, released={**batch.released, **released, **named})
