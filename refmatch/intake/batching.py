"""Text ends here: valid tables become a typed Batch, for a new run and for a replay alike."""

from dataclasses import replace

import numpy as np
import pandas as pd

from refmatch.common.numbers import numbers
from refmatch.domain.batch import Batch
from refmatch.domain.carryover import Carryover
from refmatch.domain.families import Family, Pin
from refmatch.domain.quotas import Counts
from refmatch.domain.schema import family_columns
from refmatch.intake import cases
from refmatch.intake.quotas import counts_named, key_of, quotas_of, seats_column
from refmatch.intake.returning import with_returning
from refmatch.intake.table import Tables, case_ids, roster_among
from refmatch.mechanism.arithmetic import INELIGIBLE
from refmatch.settings import Settings

# Under a key, an open location has these seats until it is known how many families are placed.
_AMPLE = 10**9


def batch_of(tables: Tables, settings: Settings, carryover: Carryover) -> Batch:
    """Build the batch of the arriving families and of the deferred ones that come back.

    Without a table of scores every score is blank, until a model gives them.
    """
    capacities = tables["capacities"].cells.set_index("location")[seats_column(tables)].sort_index()
    locations, services = pd.Index(capacities.index.tolist(), dtype=object), cases.services(tables)
    everyone = sorted(case_ids(tables, roster_among(tables)).union(carryover.returning))
    in_persons = settings.capacity.in_persons
    key, seats = key_of(tables, settings.capacity), numbers(capacities)
    is_sized = in_persons or Counts("persons") in counts_named(tables)
    batch = Batch(
        families=_families(tables, everyone, frozenset(locations), in_persons),
        locations=locations,
        capacities=(np.where(seats > 0, _AMPLE, 0) if key else seats).astype(np.int64),
        services=tuple(services.get(name, frozenset()) for name in locations),
        in_persons=in_persons,
        scores=np.broadcast_to(INELIGIBLE, (len(everyone), len(locations))),
        pins=_pins(tables),
        inferred=settings.preferences.source == "inferred",
        members=_members(tables, is_sized),
        persons=_unused_sizes(tables, settings),
        quotas=quotas_of(tables),
        key=key,
        floors=settings.threshold.floors,
        carryover=carryover,
        withdrawals=cases.stated(tables, "withdrawals", "reason"),
        warnings=tuple(carryover.warnings),
    )
    if "eligibility" in tables:
        # The table allows whatever it does not list.
        banned = tables["eligibility"].by_case() != 1
        banned = banned.reindex(index=batch.cases, columns=locations, fill_value=False)
        batch = replace(batch, banned=banned.to_numpy(bool))
    if carryover.terms:
        keep_choices = settings.preferences.source == "elicited"
        batch = with_returning(batch, tables, keep_choices=keep_choices)
    return batch.with_scores(tables["scores"].by_case()) if "scores" in tables else batch


def _families(
    tables: Tables, everyone: list[str], locations: frozenset[str], in_persons: bool
) -> tuple[Family, ...]:
    columns = {
        name: cases.typed(tables, name, kind)
        for name, kind in family_columns(in_persons=in_persons).items()
    }
    if in_persons:
        columns["size"] = cases.sizes_of(tables["arrivals"])
    columns["choices"] = {
        case: tuple(name for name in names if name in locations)
        for case, names in cases.lists_of_choices(tables).items()
    }
    return tuple(
        Family(case, **{name: found[case] for name, found in columns.items() if case in found})
        for case in everyone
    )


def _unused_sizes(tables: Tables, settings: Settings) -> dict[str, int]:
    if "arrivals" not in tables or settings.capacity.in_persons:
        return {}
    if Counts("persons") in counts_named(tables):
        return cases.sizes_of(tables["arrivals"])
    named = settings.columns.get("arrivals", {}).get("size", "size")
    return cases.known_sizes(tables["arrivals"], [named] if isinstance(named, str) else named)


def _pins(tables: Tables) -> dict[str, Pin]:
    reasons = cases.stated(tables, "overrides", "reason")
    pins = {case: Pin("tie", at, reasons.get(case)) for case, at in cases.ties(tables).items()}
    for case, location in cases.overrides(tables).items():
        pins[case] = Pin("override", location, reasons[case])
    return pins


def _members(tables: Tables, is_sized: bool) -> pd.DataFrame | None:
    """Return the rows of `arrivals`. Where sizes count, they then always state each family's."""
    if "arrivals" not in tables:
        return None
    arrivals = tables["arrivals"]
    if not is_sized or arrivals.has("size"):
        return arrivals.cells
    sizes = arrivals.cells["case_id"].map(cases.sizes_of(arrivals)).map(str).astype(object)
    return arrivals.cells.assign(size=sizes)
