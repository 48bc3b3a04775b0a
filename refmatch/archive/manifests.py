"""A run's manifest and its ledger entry are the stored records that describe it."""

import json
from datetime import datetime
from decimal import Decimal
from typing import Any

from pydantic import Field

from refmatch.archive.endings import Ending
from refmatch.archive.folders import FolderManifest, Name
from refmatch.archive.ledger import Entry
from refmatch.archive.records import FORMAT_VERSION, Part, digest
from refmatch.archive.run_files import INPUTS, run_folder
from refmatch.archive.suites import suites_among, with_results
from refmatch.domain.quotas import Counted


class Summary(Part):
    """This is a run's result in counts and means.

    Scores are text with six decimals, or None if no case counts in the mean. Shares are None if no
    case ranked anything.
    """

    cases: int
    by_choice: int
    held: int
    deferred: int
    tied: int = 0
    overridden: int = 0
    undecided: int = 0
    inferred: bool = False  # then `by_choice` and the shares are of inferred preferences
    g: str | None
    g_max: str | None
    # If g_max is only the best mean found, this is the most that it may be. Format 1 lacks it.
    g_max_bound: str | None = None
    mean_score: str | None
    top1_share: float | None
    top3_share: float | None

    def as_numbers(self) -> dict[str, Any]:
        """Return the fields with scores as numbers. A bound on g_max is given only if known."""
        values = self.model_dump(exclude=None if self.g_max_bound else {"g_max_bound"})
        scores = ("g", "g_max", "g_max_bound", "mean_score")
        return values | {name: float(values[name]) for name in scores if values.get(name)}


class Totals(Part):
    """These are the totals, in millionths, that the mechanism compared. All include overrides."""

    cases_in_mean: int
    best_total: int
    required_total: int
    total: int
    best_total_without_overrides: int | None = None
    out_of_reach_by: int = 0  # how much more g asked of an amendment than its best total


class OpenQuestions(Part):
    """This is what the limit on nodes left unproven, in a search."""

    choices: int = 0
    deferrals: list[str] = []  # the cases
    best_total_gap: int = 0
    held_total_gap: int = 0
    held_ties: int = 0
    menus: int = 0
    bounds: int = 0


class Review(Part):
    """A review records that a planner confirmed g."""

    g: Decimal
    reviewer: str
    draft: str  # the code of the draft that they saw


class Amendment(Part):
    """This is what an amendment was given besides its tables and the version before."""

    allow_moves: bool
    later_runs: dict[str, str]  # the manifest hash of each later quarter's run, by name
    seat_limits: dict[str, int]  # what those left to this quarter, by location
    overfull: list[str]  # the locations whose year is over its capacity, which take nobody
    counted: list[Counted] = []  # what those later quarters use of quotas and keys


class Rewriting(Part):
    """A manifest has this once an erasure has rewritten its run."""

    published: Ending  # of the manifest that was published
    by_lottery_alone: bool  # whether all had one tier, which the other rows no longer show


class RunManifest(FolderManifest):
    format_version: int = FORMAT_VERSION
    quarter: Name
    version: int | None = None  # format 1 leaves this to the ledger
    previous_sha256: str | None = None  # of the manifest of the version before
    amendment: Amendment | None = None
    run_id: Name
    created_at: datetime
    reason: str | None
    synthetic: bool
    settings: dict[str, Any]
    seed: str
    seed_drawn: bool | None = None  # false if someone supplied it; format 1 does not say
    model_id: str | None  # that gave the scores
    preferences_model_id: str | None = None  # that inferred the preferences
    totals: Totals
    summary: Summary
    warnings: list[str]
    packages: dict[str, str]
    prefect_run_id: str | None
    raw_inputs: dict[str, str]
    open_questions: OpenQuestions = OpenQuestions()
    earlier_runs: dict[str, str] = {}  # the manifest hash of each that this run read, by name
    review: Review | None = None
    salt: str | None = None  # random, and destroyed by the first erasure
    # An Ending keeps up to 63 bytes from before the seal, so no key from here on may be personal.
    depends_on: list[Name] = []  # the quarters that it took something from
    leaves_capacity_to: list[Name] = []  # the later quarters of its year
    erasures_seen: int = 0  # in the ledger, when the run read it
    rewritten: Rewriting | None = None
    seal: str | None = None  # this must stay the last key, for an Ending to prove it

    @property
    def awaits_review(self) -> bool:
        """Say whether g still needs confirming. With no case in the mean, there is no g."""
        wanted = self.settings["threshold"].get("review")
        return bool(wanted and self.summary.g and not self.review)

    @property
    def suites(self) -> dict[str, str]:
        """Give the hash of each of the agency's own suites that the run read, by its file."""
        return suites_among(self.raw_inputs)

    @property
    def suites_passed(self) -> list[str]:
        """List the suites that were run. Had one found an error, there would be no run."""
        return with_results(self.suites, self.files)

    @property
    def draft_code(self) -> str:
        """Name all that a reviewer's choice rests on. The code changes with any input but g."""
        sections = ("lottery", "capacity", "preferences", "arrivals", "model")
        settings = {section: self.settings.get(section) for section in sections}
        if preferences := self.settings.get("preferences"):
            # The order shows in the inputs, and a draft from before that setting keeps its code.
            settings["preferences"] = {k: v for k, v in preferences.items() if k != "order"}
        if (rule := self.settings["threshold"].get("rule", "priority")) != "priority":
            settings["rule"] = rule  # a draft from before that setting keeps its code
        if floors := self.settings["threshold"].get("floors"):
            settings["floors"] = floors
        if capacity := self.settings.get("capacity"):
            unchanged = {"tolerance": "0.05", "balance": []}.items()
            settings["capacity"] = dict(pair for pair in capacity.items() if pair not in unchanged)
        basis: dict[str, object] = {
            "quarter": self.quarter,
            "inputs": {path: sha for path, sha in self.files.items() if path.startswith(INPUTS)},
            "settings": settings | self.suites,
        }
        if self.amendment:
            basis |= {
                "amends": self.previous_sha256,
                "given": self.amendment.model_dump(exclude_defaults=True),
            }
        return f"d-{digest(json.dumps(basis, sort_keys=True).encode())[:12]}"


class Changes(Part):
    """This says how a run differs from the quarter's version before it."""

    differences: list[str]  # in inputs and settings, in words
    moved: int
    added: int
    removed: int
    had_waited: int = 0  # of the moved, those who had no place; format 1 does not count them

    @property
    def displaced(self) -> int:
        """Count the families that lose a published place to another, or to none."""
        return self.moved - self.had_waited


class RunEntry(Entry):
    format_version: int = FORMAT_VERSION
    quarter: Name
    version: int
    run_id: Name
    started_by: str | None
    reason: str | None
    model_id: str | None
    summary: Summary
    changes: Changes | None
    is_amendment: bool = False
    # The manifest's hash since the latest erasure. It comes from that erasure's entry.
    rewritten_sha256: str | None = Field(default=None, exclude=True)

    @property
    def stored_sha256(self) -> str:
        """Give the hash that the manifest in the run's folder has now."""
        return self.rewritten_sha256 or self.manifest_sha256

    @property
    def name(self) -> str:
        return f"{self.quarter}/v{self.version}"

    @property
    def folder(self) -> str:
        return run_folder(self.quarter, self.run_id)
