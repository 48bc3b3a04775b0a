"""Where every earlier case stands, by the latest published version of each earlier quarter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from refmatch.archive.folders import read_file
from refmatch.archive.runs import (
    RunEntry,
    RunManifest,
    assignments_of,
    latest_versions,
    manifest_of,
    run_ledger,
)
from refmatch.domain.periods import period_of
from refmatch.errors import InputError
from refmatch.intake.cases import sizes_of
from refmatch.intake.inbox import file_of
from refmatch.intake.table import Table, Tables, stored_table
from refmatch.settings import CapacitySettings
from refmatch.storage import Storage

CARRIED_TABLES = ("arrivals", "eligibility", "preferences")


class Standing(NamedTuple):
    status: Literal["placed", "deferred", "withdrawn"]
    run: str  # that gave the case this status
    location: str = ""
    seats: int = 0  # that it holds of this year's capacity


@dataclass(frozen=True)
class Earlier:
    """By default, there was no earlier quarter and capacity is this quarter's alone."""

    runs: Mapping[str, str] = field(default_factory=dict)  # each one's manifest hash, by name
    cases: Mapping[str, Standing] = field(default_factory=dict)
    withdrawal_reasons: Mapping[str, str] = field(default_factory=dict)  # each case's latest
    recorded: Mapping[str, Tables] = field(default_factory=dict)  # by runs that deferred a case
    quarters_before: tuple[str, ...] = ()  # that share this quarter's capacity
    quarters_after: tuple[str, ...] = ()

    def within(self, period: Sequence[str], quarter: str) -> "Earlier":
        return replace(
            self,
            quarters_before=tuple(other for other in period if other < quarter),
            quarters_after=tuple(other for other in period if other > quarter),
        )

    def with_status(self, status: str) -> list[str]:
        return sorted(case for case, standing in self.cases.items() if standing.status == status)


def read_earlier(storage: Storage, quarter: str, settings: CapacitySettings) -> Earlier:
    return earlier_among(storage, run_ledger(storage).entries, quarter, settings)


def earlier_among(
    storage: Storage, published: Iterable[RunEntry], quarter: str, settings: CapacitySettings
) -> Earlier:
    period = period_of(quarter, settings)
    entries = [run for run in latest_versions(published) if run.quarter < quarter]
    cases, reasons, recorded = dict[str, Standing](), dict[str, str](), dict[str, Tables]()
    for entry in entries:
        manifest = manifest_of(storage, entry)
        for table in _inputs(storage, entry, manifest, "withdrawals").values():
            for case, reason in table.cells[["case_id", "reason"]].to_numpy():
                if cases.get(case, Standing("placed", "")).status != "withdrawn":
                    cases[case], reasons[case] = Standing("withdrawn", entry.name), reason
        rows = assignments_of(storage, entry, manifest)
        seats = _seats(storage, entry, manifest, settings) if entry.quarter in period else {}
        for row in rows:
            case, location = row["case_id"], row["location"]
            held_seats = seats.get(case, int(entry.quarter in period))
            cases[case] = (
                Standing("placed", entry.name, location, held_seats)
                if location
                else Standing("deferred", entry.name)
            )
        if entry.summary.deferred:
            recorded[entry.name] = _inputs(storage, entry, manifest, *CARRIED_TABLES)
    return Earlier(
        runs={entry.name: entry.manifest_sha256 for entry in entries},
        cases=cases,
        withdrawal_reasons=reasons,
        recorded=recorded,
    ).within(period, quarter)


def _seats(
    storage: Storage, entry: RunEntry, manifest: RunManifest, settings: CapacitySettings
) -> dict[str, int]:
    """Each case's seats, where that is not simply one."""
    unit = manifest.settings["capacity"]["unit"]
    if unit != settings.unit and entry.summary.cases:
        raise InputError(
            f"{entry.name} counted capacity in {unit}, so what it left of the year in "
            f"{settings.unit} is unknown. Keep one capacity.unit for the year, or set "
            'period = "quarter" and give this quarter\'s own capacities.'
        )
    if unit == "cases":
        return {}
    return sizes_of(_inputs(storage, entry, manifest, "arrivals")["arrivals"])


def _inputs(
    storage: Storage, entry: RunEntry, manifest: RunManifest, *names: str
) -> dict[str, Table]:
    """Those of the run's cleaned tables that it has."""
    paths = {name: f"inputs/{file_of(name)}" for name in names}
    return {
        name: stored_table(name, read_file(storage, f"{entry.folder}/{path}", manifest.files[path]))
        for name, path in paths.items()
        if path in manifest.files
    }
