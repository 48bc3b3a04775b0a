"""Which earlier cases bear on this quarter, and how."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from refmatch.carryover.earlier import Earlier
from refmatch.common.wording import counted
from refmatch.intake.table import Tables, case_ids, roster_among


@dataclass(frozen=True)
class Carried:
    earlier: Earlier = field(default_factory=Earlier)
    withdrawn: tuple[str, ...] = ()  # by this quarter's table
    returning: tuple[str, ...] = ()  # deferred, and not withdrawn
    repeated: tuple[str, ...] = ()  # placed, and listed again by a cumulative export
    again: tuple[str, ...] = ()  # withdrawn, now or before, and arriving after all

    @property
    def placed(self) -> list[str]:
        """The cases that have a place, and so may not be given another."""
        return sorted(set(self.earlier.with_status("placed")) - set(self.withdrawn))

    @property
    def seats_used(self) -> Counter[str]:
        """Of this year's capacity, by location."""
        used = Counter[str]()
        for case in self.placed:
            used[self.earlier.cases[case].location] += self.earlier.cases[case].seats
        return +used

    @property
    def record(self) -> pd.DataFrame:
        """A row for each thing taken from an earlier run."""
        standing = self.earlier.cases
        roles = {
            "uses_seats": [case for case in self.placed if standing[case].seats],
            "withdrawn": self.withdrawn,
            "returning": self.returning,
            "repeated": self.repeated,
            "arrives_again": self.again,
        }
        rows = [(case, role, *standing[case][1:]) for role in roles for case in roles[role]]
        return pd.DataFrame(sorted(rows), columns=["case_id", "role", "run", "location", "seats"])

    @property
    def depends_on(self) -> list[str]:
        """The quarters that may no longer change once this one is published."""
        taken_from = {run.partition("/")[0] for run in self.record["run"]}
        return sorted(taken_from | set(self.earlier.quarters_before))

    @property
    def warnings(self) -> Iterator[str]:
        if self.repeated:
            yield f"{counted(len(self.repeated), 'case')} skipped, as placed in an earlier quarter."
        if self.again:
            yield (
                f"{counted(len(self.again), 'withdrawn case')} listed as arriving, and so placed "
                "anew. Take a family that is not coming out of this quarter's tables."
            )


def carried_into(tables: Tables, earlier: Earlier, cumulative: bool) -> Carried:
    """`tables` need not be valid yet."""
    arriving = case_ids(tables, roster_among(tables))
    placed, deferred, gone = (
        set(earlier.with_status(status)) for status in ("placed", "deferred", "withdrawn")
    )
    withdrawn = case_ids(tables, "withdrawals") & (placed | deferred)
    return Carried(
        earlier,
        withdrawn=tuple(sorted(withdrawn)),
        returning=tuple(sorted(deferred - withdrawn)),
        repeated=tuple(sorted(arriving & placed - withdrawn)) if cumulative else (),
        again=tuple(sorted(arriving & (gone | withdrawn))),
    )
