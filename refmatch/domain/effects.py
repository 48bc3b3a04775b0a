"""A run's effect is what it did to each family, and what it relied on. The register folds these."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from refmatch.domain.families import Lift, Terms
from refmatch.domain.spelling import Locations


class Moves(NamedTuple):
    """These are the cases whose location differs between two runs. A deferred case's is blank."""

    moved: dict[str, tuple[str, str]]
    added: dict[str, str]
    removed: dict[str, str]

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(cases) for name, cases in self._asdict().items()}


def moves_between(old: Mapping[str, str], new: Mapping[str, str]) -> Moves:
    """Compare two runs' locations, which are given by case."""
    return Moves(
        moved={case: (at, new[case]) for case, at in old.items() if new.get(case, at) != at},
        added={case: at for case, at in new.items() if case not in old},
        removed={case: at for case, at in old.items() if case not in new},
    )


@dataclass(frozen=True)
class Fingerprint:
    """Two runs with the same fingerprint are the same run, whenever each was made."""

    inputs: Mapping[str, str]  # the hash of each cleaned table, by its file's name
    settings: Mapping[str, object]  # those that can change a result, and any suites, by key
    assignments: str  # their hash

    def changed_inputs(self, newer: "Fingerprint") -> list[str]:
        names = sorted({*self.inputs, *newer.inputs})
        return [name for name in names if self.inputs.get(name) != newer.inputs.get(name)]

    def changed_settings(self, newer: "Fingerprint") -> dict[str, tuple[object, object]]:
        keys = dict.fromkeys([*newer.settings, *self.settings])
        pairs = {key: (self.settings.get(key), newer.settings.get(key)) for key in keys}
        return {key: (old, new) for key, (old, new) in pairs.items() if old != new}

    def differences(self, newer: "Fingerprint") -> list[str]:
        """Say in words what a newer run does differently. An empty list means nothing."""
        differences = self.changed_inputs(newer)
        for key, (old, _) in self.changed_settings(newer).items():
            differences.append(f"{key} (was {'unset' if old is None else old})")
        if not differences and self.assignments != newer.assignments:
            return ["assignments.csv"]  # another release of refmatch has corrected a result
        return differences


@dataclass(frozen=True)
class RunEffect:
    quarter: str
    version: int
    format_version: int
    manifest_sha256: str
    fingerprint: Fingerprint
    reason: str | None
    awaits_review: bool

    unit: str  # of capacity
    locations: Locations
    places: Mapping[str, str]  # by case; blank for a deferred one
    sizes: Mapping[str, int]  # by case; empty if each takes one seat
    terms: Mapping[str, Terms]  # of each family that came back, or is deferred
    lifts: tuple[Lift, ...]
    withdrawals: Mapping[str, str]  # each case's reason

    earlier_runs: Mapping[str, str]  # the manifest hash of each that it read, by name
    depends_on: tuple[str, ...]  # the quarters that it took something from
    leaves_capacity_to: tuple[str, ...]  # the later quarters of its year

    @property
    def name(self) -> str:
        return f"{self.quarter}/v{self.version}"

    @property
    def guards_terms(self) -> bool:
        """Say whether the run was made under the rules that format 2 added.

        From that format on, a ban or a need ends only by a recorded lift, and a run may not touch
        a family that a later quarter withdrew. An older run is held to the rules of its day.
        """
        return self.format_version >= 2

    def lifted(self, case: str, kind: str) -> frozenset[str]:
        return frozenset(lift.name for lift in self.lifts if lift[:2] == (case, kind))
