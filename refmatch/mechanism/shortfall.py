"""Why some cases cannot be placed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from refmatch.common.arrays import Ints
from refmatch.common.wording import counted, listed
from refmatch.mechanism.instance import BestAssignment


@dataclass(frozen=True)
class Bottleneck:
    """Cases that can go only to these locations, and do not all fit there."""

    cases: Ints
    locations: Ints
    seats: int
    persons: int | None = None  # given when capacities count persons
    proven: bool = True  # false if a search for room for one of them was cut short

    def describe(self, case_names: Sequence[str], location_names: Sequence[str]) -> str:
        cases = listed(sorted(case_names[case] for case in self.cases))
        if not len(self.locations):
            whole = "" if self.persons is None else " the whole family"
            return f"No open location can take{whole}: {cases}"
        group, seats = counted(len(self.cases), "case"), f"{counted(self.seats, 'seat')} in all"
        if self.persons is not None:
            group += f" of {counted(self.persons, 'person')}"
            if self.persons <= self.seats:
                misfit = "which they do not fit" if self.proven else "where no fit was found"
                seats += f", {misfit} as whole families"
        locations = listed(location_names[location] for location in self.locations)
        return f"{group} can go only to {locations}, with {seats}: {cases}"


def bottlenecks(start: BestAssignment) -> list[Bottleneck]:
    """The separate groups that account for every case left out of `start`."""
    capacities, sizes, allowed = (
        start.instance.capacities,
        start.instance.sizes,
        start.instance.possible,
    )

    def bottleneck(cases: Ints, locations: Ints) -> Bottleneck:
        persons = None if sizes is None else int(sizes[cases].sum())
        proven = not np.isin(cases, start.doubts.deferrals).any()
        return Bottleneck(cases, locations, int(capacities[locations].sum()), persons, proven)

    homeless = ~allowed.any(axis=1)
    found = []
    if homeless.any():
        found.append(bottleneck(np.flatnonzero(homeless), np.empty(0, np.int64)))

    # Every location that a left-out case could use is full of cases that cannot make room.
    crowded = ~start.admitted & ~homeless
    while True:
        full = np.flatnonzero(allowed[crowded].any(axis=0))
        grown = crowded | np.isin(start.locations, full)
        if (grown == crowded).all():
            break
        crowded = grown

    cases = np.flatnonzero(crowded)
    first_location = allowed[cases].argmax(axis=1)
    rows, other_location = np.nonzero(allowed[cases])
    shared = coo_array(
        (np.ones(len(rows)), (first_location[rows], other_location)), shape=(len(capacities),) * 2
    )
    _, group_of = connected_components(shared, directed=False)
    for group in np.unique(group_of[full]):
        locations = np.flatnonzero(group_of == group)
        members = cases[group_of[first_location] == group]
        found.append(bottleneck(members, locations))
    return found
