"""In an amendment, this settles which families keep their row, and which must be released."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from refmatch.common.wording import counted, listed
from refmatch.domain.assignments import Assignment
from refmatch.domain.batch import Batch, Release
from refmatch.domain.rounds import Round
from refmatch.errors import Amend, InfeasibleError
from refmatch.placement.seats import room_after_pins, seats_taken

_WHY: dict[Release, str] = {
    "ineligible": "is no longer eligible for",
    "over_limit": "no longer fits in",
}


def with_kept_rows(batch: Batch) -> Batch:
    """Return an amendment's batch with the rows that stay, and with the families to release."""
    assert batch.round
    kept = {row.case_id: row for row in _unchanged_rows(batch, batch.round)}
    batch = replace(batch, kept=kept)
    ineligible = [row for row in kept.values() if _is_ineligible(batch, row)]
    if stuck := [row for row in ineligible if not _may_be_released(batch, row)]:
        raise InfeasibleError(
            f"{counted(len(stuck), 'case')} placed by an override can no longer stay there, and an "
            "override is never released. Give a new one, or correct the tables.",
            [f"{row.case_id} {_WHY['ineligible']} {row.location}." for row in stuck],
        )
    batch = _releasing(batch, dict.fromkeys((row.case_id for row in ineligible), "ineligible"))
    batch = _releasing(batch, dict.fromkeys(_beyond_limits(batch), "over_limit"))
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


def _may_be_released(batch: Batch, row: Assignment) -> bool:
    assert batch.round
    is_decided = row.basis in ("tie", "override") or row.case_id in batch.pins
    return not is_decided and row.case_id not in batch.round.taken_up


def _beyond_limits(batch: Batch) -> Iterator[str]:
    """Yield the cases to release so that each location fits.

    Those placed by score go before those placed by choice, and the last in the order first. A
    small family released early stays after all if a large one's going leaves room for it.
    """
    excess = seats_taken(batch, batch.pinned) - batch.remainder
    over, candidates = dict(zip(batch.locations, excess.tolist(), strict=True)), defaultdict(list)
    for row in batch.kept.values():
        if row.location and over[row.location] > 0 and _may_be_released(batch, row):
            candidates[row.location].append(row)
    for location, rows in candidates.items():
        rows.sort(key=lambda row: (row.basis != "outcome", -(row.turn or 0)))
        released = []
        for row in rows:
            if over[location] > 0:
                released.append((row.case_id, batch.seats_needed[batch.row_of(row.case_id)]))
                over[location] -= released[-1][1]
        for case, seats in reversed(released):
            if over[location] + seats <= 0:
                over[location] += seats
            else:
                yield case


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


def _releasing(batch: Batch, cases: dict[str, Release]) -> Batch:
    if not cases:
        return batch
    kept = {case: row for case, row in batch.kept.items() if case not in cases}
    return replace(batch, kept=kept, released={**batch.released, **cases})
