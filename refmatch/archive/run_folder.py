"""A RunRecord is a run's whole folder: its manifest and its files, read as typed values."""

from collections.abc import Iterator
from contextlib import contextmanager
from csv import Error as CsvError
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

from refmatch.archive.case_tables import CASE_TABLES, Lines
from refmatch.archive.folders import MANIFEST, Files, hashes_of
from refmatch.archive.manifests import RunManifest
from refmatch.archive.run_files import (
    ASSIGNMENTS,
    CANCELLATIONS,
    COUNTED,
    DECISIONS,
    EARLIER,
    INFERRED,
    INPUTS,
    LIFTED,
    PREVIOUS,
    REASON,
    SEATS,
    SIZES,
    STAND_INS,
    TAKEN_UP,
    UNSCORED,
    input_path,
)
from refmatch.archive.run_inputs import stored_table
from refmatch.archive.without_erased import hash_without_erased
from refmatch.common.csv_files import stored_records
from refmatch.domain.assignments import Assignment, Change, moves_between
from refmatch.domain.batch import Batch
from refmatch.domain.carryover import Carryover, Taken, carryover_from
from refmatch.domain.effects import Fingerprint
from refmatch.domain.erased import as_pinned, is_stand_in
from refmatch.domain.families import Lift
from refmatch.domain.following import with_links
from refmatch.domain.periods import period_of
from refmatch.domain.quotas import Counted, Counts
from refmatch.domain.rounds import Round, respelt_rows
from refmatch.domain.schema import TABLES
from refmatch.domain.spelling import Locations
from refmatch.errors import ArchiveError, RefmatchError, StorageError
from refmatch.intake.batching import batch_of
from refmatch.intake.cases import links, needs, sizes_of
from refmatch.intake.inbox import by_table
from refmatch.intake.measures import amounts_of
from refmatch.intake.table import Table
from refmatch.mechanism.arithmetic import MILLION, millionths_of
from refmatch.settings import Settings
from refmatch.storage.workspace import inbox_of

# How files are read shows in the cleaned inputs. The others change only how a run is started.
_SETTINGS_WITHOUT_EFFECT = (
    "files.",
    "preferences.order",
    "retention.",
    "revisions.",
    "schedule.",
    "threshold.review",
)


class ChoiceDecision(NamedTuple):
    """This says what became of one choice, from decisions.csv."""

    decision: str
    short_by: int  # in millionths of the total; 0 if that is not recorded


@dataclass(frozen=True)
class RunRecord:
    manifest: RunManifest
    files: Files  # all but the manifest
    address: str = ""  # of the folder, once it is stored

    def with_files(self, more: Files) -> "RunRecord":
        """Return the record with further files, and with their hashes in its manifest."""
        manifest = self.manifest.model_copy(update={"files": self.manifest.files | hashes_of(more)})
        manifest = manifest.model_copy(update={"files": dict(sorted(manifest.files.items()))})
        return replace(self, manifest=manifest, files={**self.files, **more})

    def where(self, path: str = MANIFEST) -> str:
        return f"{self.address}/{path}"

    def rows(self, path: str) -> list[dict[str, str]]:
        """Return a CSV file's rows as text, or none if the run does not have the file."""
        return stored_records(self.files[path]) if path in self.files else []

    @cached_property
    def settings(self) -> Settings:
        return Settings.model_validate(self.manifest.settings)

    @property
    def tables_given(self) -> set[str]:
        """Name the tables that the run found in its inbox."""
        inbox = f"{inbox_of(self.manifest.quarter)}/"
        return set(by_table(name.removeprefix(inbox) for name in self.manifest.raw_inputs))

    @cached_property
    def fingerprint(self) -> Fingerprint:
        # A suite counts as a setting, whose value is the start of its hash.
        suites = {file: sha[:12] for file, sha in self.manifest.suites.items()}
        hashes, settings = self.manifest.files, {**self.settings.by_key(), **suites}
        return Fingerprint(
            {path[len(INPUTS) :]: sha for path, sha in hashes.items() if path.startswith(INPUTS)},
            {k: v for k, v in settings.items() if not k.startswith(_SETTINGS_WITHOUT_EFFECT)},
            hashes[ASSIGNMENTS],
            hashes.get(SIZES),
            has_stand_ins=self.has_stand_ins,
            without_erased=partial(hash_without_erased, self.files),
        )

    @property
    def has_stand_ins(self) -> bool:
        if self.manifest.rewritten or not self.manifest.erasures_seen:
            return bool(self.manifest.rewritten)
        return any(map(is_stand_in, self.cases_named))

    @cached_property
    def cases_named(self) -> frozenset[str]:
        """Give every case that has a row in the run. Each has one where a stand-in would too."""
        paths = (path for path, table in CASE_TABLES.items() if table.has_stand_ins)
        tables = (Lines.of(self.files[path]) for path in paths if path in self.files)
        return frozenset(case for table in tables for case in table.by_case)

    @property
    def reason(self) -> str | None:
        """Give the reason as it was typed. The manifest has it without any case's id."""
        return next((row["reason"] for row in self.rows(REASON)), self.manifest.reason)

    @cached_property
    def erased(self) -> dict[str, int | None]:
        """Give the stand-ins of the families erased since publication, with any persons placed."""
        rows = self.rows(STAND_INS)
        return {row["case_id"]: int(row["persons"]) if row["persons"] else None for row in rows}

    @cached_property
    def assignments(self) -> list[Assignment]:
        return self._assignments_in(ASSIGNMENTS)

    @cached_property
    def previous(self) -> dict[str, Assignment]:
        """Give the rows of the version before, with locations under this version's names."""
        locations = Locations(self.locations, self.settings.aliases)
        return respelt_rows(map(as_pinned, self._assignments_in(PREVIOUS)), locations)

    @cached_property
    def changes(self) -> list[Change]:
        """List what differs from the version before. A first version changes nothing."""
        if PREVIOUS not in self.files:
            return []
        old = {case: row.location for case, row in self.previous.items()}
        return moves_between(old, self.places).changes

    @cached_property
    def places(self) -> dict[str, str]:
        """Give each case's location, which is blank if it is deferred."""
        return {row.case_id: row.location for row in self.assignments}

    def decisions_of(self, case: str) -> dict[int, ChoiceDecision]:
        """Return what became of each choice that was considered for the case, by its rank."""
        return {
            int(row["choice_rank"]): ChoiceDecision(
                row["decision"], millionths_of(row["total_short_by"] or "0")
            )
            for row in self.rows(DECISIONS)
            if row["case_id"] == case
        }

    @cached_property
    def seats_offered(self) -> dict[str, int]:
        """Give the seats that the quarter had at each location. The earliest runs do not say."""
        return {row["location"]: int(row["offered"]) for row in self.rows(SEATS)}

    @cached_property
    def sizes(self) -> dict[str, int]:
        """Give each case's persons, if the run counted them."""
        arrivals = self._table("arrivals") if self.settings.capacity.in_persons else None
        erased = {case: persons for case, persons in self.erased.items() if persons}
        return (sizes_of(arrivals) if arrivals else {}) | erased

    @cached_property
    def persons(self) -> dict[str, int]:
        """Give each case's persons where they are known, whatever the capacity counts."""
        return self.sizes or {row["case_id"]: int(row["persons"]) for row in self.rows(SIZES)}

    @cached_property
    def needs(self) -> dict[str, str]:
        """Give the needs of each case that has any, in one piece of text."""
        found = needs(self._arrivals)
        return {case: "; ".join(sorted(labels)) for case, labels in found.items() if labels}

    @cached_property
    def withdrawals(self) -> dict[str, str]:
        return {row["case_id"]: row["reason"] for row in self.rows(input_path("withdrawals"))}

    @cached_property
    def override_reasons(self) -> dict[str, str]:
        return {row["case_id"]: row["reason"] for row in self.rows(input_path("overrides"))}

    @cached_property
    def cancellations(self) -> dict[str, str]:
        return {row["case_id"]: row["reason"] for row in self.rows(input_path(CANCELLATIONS))}

    @cached_property
    def still_listed(self) -> frozenset[str]:
        """Give the cancelled cases whose other rows were left in the tables."""
        rows = self.rows(input_path(CANCELLATIONS))
        return frozenset(row["case_id"] for row in rows if row["still_listed"] == "1")

    @cached_property
    def round(self) -> Round | None:
        """Give what an amendment says that it was given. Only the register can confirm it."""
        if (given := self.manifest.amendment) is None:
            return None
        taken_up = {row["case_id"]: row["run"] for row in self.rows(TAKEN_UP)}
        limits = given.seat_limits, tuple(given.overfull), tuple(given.counted)
        return Round(self.previous, given.allow_moves, taken_up, *limits)

    @cached_property
    def lifts(self) -> tuple[Lift, ...]:
        return tuple(Lift(**row) for row in self.rows(LIFTED))  # type: ignore[arg-type]

    @cached_property
    def capacities(self) -> dict[str, int]:
        """Give each location's capacity or, under a key, the most that it could be given."""
        rows = self.rows(SEATS if self.has_key else input_path("capacities"))
        return {row["location"]: int(row["capacity"]) for row in rows}

    @cached_property
    def has_key(self) -> bool:
        return "share" in self.rows(input_path("capacities"))[0]

    def amounts(self, counts: str) -> dict[str, int] | None:
        """Give each case's amount of what a quota counts, or None if the run did not record it."""
        if counts == "persons":
            placed = {case for case, at in self.places.items() if at and not is_stand_in(case)}
            is_known = self.persons.keys() >= placed
            return (
                {case: size * MILLION for case, size in self.persons.items()} if is_known else None
            )
        seats = {case: self.sizes.get(case, 1) for case in self.places}
        members = self._arrivals["arrivals"].cells if self._arrivals else None
        return amounts_of(members, Counts.of(counts), seats)

    @property
    def links(self) -> dict[str, str]:
        return links(self._arrivals)

    @cached_property
    def _arrivals(self) -> dict[str, Table]:
        return {"arrivals": table} if (table := self._table("arrivals")) else {}

    @property
    def locations(self) -> list[str]:
        return list(self.capacities)

    @cached_property
    def carryover(self) -> Carryover:
        """Give what the run says that it took. Only the register can show that this is so."""
        taken = (
            Taken(row["case_id"], row["role"], row["run"], row["location"], int(row["seats"]))
            for row in self.rows(input_path(EARLIER))
        )
        counted = (
            Counted(row["run"], row["location"], row["counts"], millionths_of(row["amount"]))
            for row in self.rows(input_path(COUNTED))
        )
        period = period_of(self.manifest.quarter, self.settings.capacity)
        return carryover_from(taken, period, counted)

    @cached_property
    def tables(self) -> dict[str, Table]:
        """Give the cleaned inputs. Inferred lists stand in the place of `preferences`."""
        tables = {name: self._table(name) for name in TABLES}
        tables["preferences"] = self._table(INFERRED) or tables["preferences"]
        return {name: table for name, table in tables.items() if table}

    @cached_property
    def batch(self) -> Batch:
        """Rebuild the batch that the run placed, as intake would from these tables.

        It lacks the families that have been erased since.
        """
        unscored = frozenset(row["case_id"] for row in self.rows(input_path(UNSCORED)))
        returning = tuple(case for case in self.carryover.returning if case not in self.erased)
        batch = batch_of(self.tables, self.settings, replace(self.carryover, returning=returning))
        batch = with_links(replace(batch, cancellations=self.cancellations, round=self.round))
        return replace(batch, unscored=unscored, lifts=self.lifts, still_listed=self.still_listed)

    def _assignments_in(self, path: str) -> list[Assignment]:
        return [
            Assignment(
                row["case_id"],
                row["location"],
                row["basis"],
                int(row["choice_rank"]) if row["choice_rank"] else None,
                row["score"] or None,
                int(row["priority"]) if row["priority"] else None,
            )
            for row in self.rows(path)
        ]

    def _table(self, name: str) -> Table | None:
        path = input_path(name)
        return stored_table(name, self.files[path]) if path in self.files else None


@contextmanager
def as_a_run(run: RunRecord) -> Iterator[None]:
    """Turn any failure in working from a stored run into an ArchiveError.

    Forged files have passed no validation, so anything may go wrong with them.
    """
    try:
        yield
    except (ArchiveError, StorageError):
        raise
    except (
        RefmatchError,
        ArithmeticError,
        CsvError,
        LookupError,
        NotImplementedError,
        TypeError,
        ValueError,
    ) as error:
        cause = (
            f"{type(error).__name__}: {error}" if not isinstance(error, RefmatchError) else error
        )
        raise ArchiveError(f"The files in {run.address} give no valid run.", [str(cause)]) from None
