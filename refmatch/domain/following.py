"""This makes linked cases follow one another: to an anchor's place, and in their one list."""

from dataclasses import replace

from refmatch.domain.batch import Batch
from refmatch.domain.families import Pin
from refmatch.domain.links import Party


def anchors_of(batch: Batch, party: Party) -> dict[str, Pin]:
    """Return the members whose place a tie, an override or an earlier quarter has decided."""
    earlier, pins = batch.carryover, batch.pins
    anchors = {
        case: Pin("tie", earlier.standings[case].location)
        for case in party
        if case in earlier.linked
    }
    return anchors | {case: pins[case] for case in party if case in pins and not pins[case].follows}


def with_links(batch: Batch) -> Batch:
    """Send each party where its anchors are, and give all its members their one list."""
    pins = dict(batch.pins)
    for party in batch.parties:
        if anchors := anchors_of(batch, party):
            # A tie outweighs an override, as it does for one family.
            cause, location, *_ = max(anchors.values(), key=lambda pin: pin.cause == "tie")
            pins |= {c: Pin(cause, location, follows=True) for c in party if c not in anchors}
    return with_shared_lists(replace(batch, pins=pins)) if batch.parties else batch


def with_shared_lists(batch: Batch) -> Batch:
    """Give each member of a party that has no list the first that another member has."""
    families = list(batch.families)
    for rows in batch.party_rows:
        first = next(filter(None, (families[row].choices for row in rows)), ())
        for row in rows:
            if batch.inferred or not families[row].choices:
                families[row] = replace(families[row], choices=first)
    return replace(batch, families=tuple(families))
