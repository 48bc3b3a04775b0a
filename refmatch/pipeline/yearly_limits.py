"""This tells a batch what the other quarters of its year use of its quotas and its key."""

from dataclasses import replace

from refmatch.common.wording import listed
from refmatch.domain.batch import Batch
from refmatch.domain.counting import count_earlier, count_later
from refmatch.domain.quotas import Counts
from refmatch.domain.register import Register
from refmatch.domain.spelling import Locations
from refmatch.errors import InputError
from refmatch.intake.measures import measures_in


def with_counts(batch: Batch, register: Register, quarter: str, locations: Locations) -> Batch:
    """Raise InputError if an earlier quarter did not record something that must be counted.

    A later one that did not only gives a warning, or neither could be amended before the other.
    """
    measures = measures_in(batch)
    earlier, unrecorded = count_earlier(register, batch.carryover, measures)
    if unrecorded:
        raise InputError(
            f"{_lacking(unrecorded)}, so what is left of the year's limits is unknown. Amend "
            "each such quarter with the same limits, the earliest first, or do without them "
            "until the next year."
        )
    batch = replace(batch, carryover=replace(batch.carryover, counted=earlier))
    if batch.round is None:
        return batch
    later, unrecorded = count_later(register, quarter, locations, measures)
    batch = replace(batch, round=replace(batch.round, counted=later))
    if not unrecorded:
        return batch
    warning = f"{_lacking(unrecorded)}, so those families are not counted. Amend them next."
    return replace(batch, warnings=(*batch.warnings, warning))


def forgotten_quotas(batch: Batch, register: Register, quarter: str) -> list[str]:
    """Warn, for tables with no `quotas`, if the run that this one carries on from had some."""
    quarters = [quarter] if batch.round else batch.carryover.period.before
    runs = [register.in_force[one] for one in quarters if one in register.in_force]
    if not (runs and runs[-1].was_given_quotas):
        return []
    return [
        f"{runs[-1].name} had quotas, but this quarter's folder has none, so none is applied. "
        "If they still hold, put the table there."
    ]


def _lacking(unrecorded: list[tuple[str, str]]) -> str:
    runs = sorted({run for run, _ in unrecorded})
    columns = sorted({Counts.of(counts).column for _, counts in unrecorded})
    return f"{listed(runs)} did not record {listed(columns)}"
