"""A run's effect is what it did to each family, and what it relied on. The register folds these."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from refmatch.domain.assignments import Assignment, Moves, moves_between
from refmatch.domain.families import Lift, Terms
from refmatch.domain.periods import Period
from refmatch.domain.spelling import Locations

# The same inputs give other rows if a release corrected a result, or if one run is an amendment.
ONLY_ASSIGNMENTS = "assignments.csv"
ONLY_EARLIER = "earlier.csv"
ONLY_SIZES = "sizes.csv"
# A user knows these files by where their rows came from.
_KNOWN_AS = {"cancellations.csv": "withdrawals.csv", "counted.csv": ONLY_EARLIER}


@dataclass(frozen=True)
class Fingerprint:
    """Two runs with the same fingerprint are the same run, whenever each was made."""

    inputs: Mapping[str, str]  # the hash of each cleaned table, by its file's name
    settings: Mapping[str, object]  # those that can change a result, and any suites, by key
    assignments: str  # their hash
    sizes: str | None = None  # the hash of those that only the offices are told
    has_stand_ins: bool = False
    # Each file's hash without the erased families, by its name, worked out only if it is asked for.
    without_erased: Callable[[str], str] = field(default=str, compare=False)

    def changed_inputs(self, newer: "Fingerprint") -> list[str]:
        names = sorted({*self.inputs, *newer.inputs})
        changed = (name for name in names if self.inputs.get(name) != newer.inputs.get(name))
        return [name for name in changed if self._is_news(newer, name)]

    def has_other_rows(self, newer: "Fingerprint") -> bool:
        return self.assignments != newer.assignments and self._is_news(newer, ONLY_ASSIGNMENTS)

    def has_other_sizes(self, newer: "Fingerprint") -> bool:
        differ = bool(self.sizes and newer.sizes and self.sizes != newer.sizes)
        return differ and self._is_news(newer, ONLY_SIZES)

    def _is_news(self, newer: "Fingerprint", name: str) -> bool:
        """Say whether a file that differs does so by more than what an erasure did to it."""
        if not (self.has_stand_ins or newer.has_stand_ins):
            return True
        return self.without_erased(name) != newer.without_erased(name)

    def changed_settings(self, newer: "Fingerprint") -> dict[str, tuple[object, object]]:
        keys = dict.fromkeys([*newer.settings, *self.settings])
        pairs = {key: (self.settings.get(key), newer.settings.get(key)) for key in keys}
        return {key: (old, new) for key, (old, new) in pairs.items() if old != new}

    def differences(self, newer: "Fingerprint") -> list[str]:
        """Say in words what a newer run does differently. An empty list means nothing."""
        files = (_KNOWN_AS.get(name, name) for name in self.changed_inputs(newer))
        differences = list(dict.fromkeys(files))
        for key, (old, _) in self.changed_settings(newer).items():
            differences.append(f"{key} (was {'unset' if old is None else old})")
        if not differences and self.has_other_sizes(newer):
            return ["the families' sizes"]
        if not differences and self.has_other_rows(newer):
            return [ONLY_ASSIGNMENTS]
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
    is_amendment: bool
    refuses_moves: bool  # whether it is a revision under revisions.moves = "refuse"

    unit: str  # of capacity
    period: Period
    capacities: Mapping[str, int]  # under a key, the most that it allowed
    has_key: bool
    locations: Locations
    assignments: Sequence[Assignment]
    sizes: Mapping[str, int]  # by case; empty if each takes one seat
    # Each case's amount of what a quota counts, in millionths; None if the run did not record it.
    amounts: Callable[[str], Mapping[str, int] | None]
    linked: tuple[str, ...]  # the cases of earlier quarters that its families followed
    terms: Mapping[str, Terms]  # of each family that came back, or is deferred
    was_given_bans: bool  # whether its inbox had a table of eligibility
    was_given_quotas: bool
    lifts: tuple[Lift, ...]
    withdrawals: Mapping[str, str]  # from earlier quarters, with each case's reason
    cancellations: Mapping[str, str]  # from this quarter, in any version so far
    still_listed: frozenset[str]  # those of them whose other rows were left in the tables

    previous_sha256: str | None  # the manifest hash of the version before; format 1 lacks it
    later_runs: Mapping[str, str]  # for an amendment, like `earlier_runs`
    earlier_runs: Mapping[str, str]  # the manifest hash of each that it read, by name
    depends_on: tuple[str, ...]  # the quarters that it took something from
    leaves_capacity_to: tuple[str, ...]  # the later quarters of its year

    @property
    def name(self) -> str:
        return f"{self.quarter}/v{self.version}"

    @cached_property
    def places(self) -> dict[str, str]:
        """Give each case's location, which is blank if it is deferred."""
        return {row.case_id: row.location for row in self.assignments}

    def moves_from(self, older: "RunEffect") -> Moves:
        """Compare this with an older version. From format 2 on, a new name is no move."""
        old = older.places
        if self.format_version > 1:
            old = {case: self.locations.respelt(location) for case, location in old.items()}
        return moves_between(old, self.places)

    @property
    def guards_terms(self) -> bool:
        """Say whether the run was made under the rules that format 2 added.

        From that format on, a ban or a need ends only by a recorded lift, and a run may not touch
        a family that a later quarter withdrew. An older run is held to the rules of its day.
        """
        return self.format_version >= 2

    def lifted(self, case: str, kind: str) -> frozenset[str]:
        return frozenset(lift.name for lift in self.lifts if lift[:2] == (case, kind))
