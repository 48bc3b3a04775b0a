"""A verdict is what `verify` found, with the checks that it made and those that it could not."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from refmatch.archive.erasures import ErasureEntry
from refmatch.archive.seeds import SEED_SOURCES, SeedSource
from refmatch.audit.checks import ERASURE_CHECKS, LOST_BY_ERASURE, WORKSPACE_CHECKS, Check
from refmatch.common.wording import listed
from refmatch.errors import ArchiveError


@dataclass
class Verdict:
    kind: str  # "run" or "workspace"
    sha256: str | None = None  # of the run's manifest, or of the ledger's latest entry
    runs: list[str] = field(default_factory=list)  # that passed
    models: list[str] = field(default_factory=list)
    modelled: list[str] = field(default_factory=list)  # runs whose scores a model confirmed
    seeds: dict[str, SeedSource] = field(default_factory=dict)  # by quarter
    unpublished: list[str] = field(default_factory=list)
    erasures: list[ErasureEntry] = field(default_factory=list)
    rewritten: list[str] = field(default_factory=list)  # by an erasure, so not replayed
    unsealed: list[str] = field(default_factory=list)  # those of them that have format 1
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  # the first difference in each run or model
    passed: set[Check] = field(default_factory=set)  # at least once
    failed: set[Check] = field(default_factory=set)

    @contextmanager
    def noting_failure(self) -> Iterator[None]:
        """Record a failure and go on, so that one damaged run does not hide the others."""
        try:
            yield
        except ArchiveError as error:
            failure = " ".join([error.headline, *error.details])
            if failure not in self.failures:
                self.failures.append(failure)

    @contextmanager
    def checking(self, check: Check) -> Iterator[None]:
        try:
            yield
        except Exception:
            self.failed.add(check)
            raise
        self.passed.add(check)

    @property
    def seed_lines(self) -> list[str]:
        """Say, for each quarter, whether its seed was drawn or supplied."""
        return [
            f"The lottery's seed for {quarter} was {SEED_SOURCES[source]}."
            for quarter, source in self.seeds.items()
        ]

    @property
    def made(self) -> list[Check]:
        return [check for check in Check if check in self.passed | self.failed]

    @property
    def not_made(self) -> dict[Check, str]:
        """Give each check that was never made, or not on a rewritten run, with the reason."""
        never = (check for check in Check if check not in (*self.made, *ERASURE_CHECKS))
        reasons = {check: self._why_not(check) for check in never}
        if runs := listed(self.rewritten, most=10):
            lost = f"an erasure removed rows that this needs from {runs}"
            reasons |= {check: lost for check in LOST_BY_ERASURE if self._bears_on_runs(check)}
        if runs := listed(self.unsealed, most=10):
            reasons[Check.SEAL] = (
                f"format 1 has no seal, so the erasure's record vouches for {runs}"
            )
        return {check: reasons[check] for check in Check if check in reasons}

    def _bears_on_runs(self, check: Check) -> bool:
        return check is not Check.MODELS or bool(self.models)

    def _why_not(self, check: Check) -> str:
        if check is Check.TRUE_INPUTS:
            return "no replay can show this"
        if check is Check.UNREPLAYED:
            return "only a hash that was noted at the time covers them"
        if check is Check.NOTED_HASH:
            return "give one as --expect"
        if self.kind == "run" and check in WORKSPACE_CHECKS:
            return "this needs the workspace"
        if check is Check.REFERENCE:
            return "this needs --literal, and a run with no undecided question"
        if self.failures:
            return "a failure came first"
        unused = {
            Check.MODELS: "no run used a model",
            Check.WORKBOOK: "no run has one",
            Check.VERSIONS: "there is none in format 2",
        }
        return unused.get(check, "no run is published")
