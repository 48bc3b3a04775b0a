"""A run's files, read against their hashes, and the quarter that they record."""

from collections.abc import Iterator
from contextlib import contextmanager
from csv import Error as CsvError
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from refmatch.archive.folders import Files, read_files
from refmatch.archive.runs import RunEntry, RunManifest, manifest_of
from refmatch.carryover.carried import Carried
from refmatch.carryover.earlier import Earlier, Standing
from refmatch.common.csv_files import stored_records
from refmatch.domain.periods import period_of
from refmatch.errors import ArchiveError, RefmatchError, StorageError
from refmatch.intake.table import Table, case_ids, stored_table
from refmatch.placement.inferred import INFERRED
from refmatch.placement.quarter import Quarter, assemble_quarter
from refmatch.placement.scores import Scores, score_cases
from refmatch.settings import Settings
from refmatch.storage import Storage


@dataclass(frozen=True)
class StoredRun:
    address: str
    manifest: RunManifest
    files: Files

    def rows(self, path: str) -> list[dict[str, str]]:
        """None for a file that the run does not have."""
        return stored_records(self.files[path]) if path in self.files else []

    @cached_property
    def settings(self) -> Settings:
        return Settings.model_validate(self.manifest.settings)

    @cached_property
    def tables(self) -> dict[str, Table]:
        inputs = (path for path in self.files if path.startswith("inputs/"))
        names = {path.removeprefix("inputs/").removesuffix(".csv"): path for path in inputs}
        names = {"preferences" if name == INFERRED else name: path for name, path in names.items()}
        return {name: stored_table(name, self.files[path]) for name, path in names.items()}

    @cached_property
    def scores(self) -> Scores:
        unscored = pd.Index(sorted(case_ids(self.tables, "unscored")), dtype=object)
        return replace(score_cases(self.tables, None, self.settings), unscored=unscored)

    @cached_property
    def carried(self) -> Carried:
        """As the run says. Only the workspace can show that the earlier runs agree."""
        rows, quarter = self.rows("inputs/earlier.csv"), self.manifest.quarter

        def having(role: str) -> tuple[str, ...]:
            return tuple(row["case_id"] for row in rows if row["role"] == role)

        cases: dict[str, Standing] = {}
        for row in sorted(rows, key=lambda row: row["role"] != "arrives_again"):
            standing = Standing("placed", row["run"], row["location"], int(row["seats"]))
            if row["role"] == "arrives_again":
                standing = standing._replace(status="withdrawn")
            elif not row["location"]:
                standing = standing._replace(status="deferred")
            cases[row["case_id"]] = standing
        earlier = Earlier(cases=cases).within(period_of(quarter, self.settings.capacity), quarter)
        return Carried(
            earlier, *map(having, ("withdrawn", "returning", "repeated", "arrives_again"))
        )

    @cached_property
    def quarter(self) -> Quarter:
        return assemble_quarter(self.tables, self.scores, self.settings, self.carried)


def open_folder(storage: Storage, folder: str, manifest: RunManifest) -> StoredRun:
    return StoredRun(storage.address(folder), manifest, read_files(storage, folder, manifest.files))


def open_run(storage: Storage, entry: RunEntry) -> StoredRun:
    return open_folder(storage, entry.folder, manifest_of(storage, entry))


@contextmanager
def as_a_run(run: StoredRun) -> Iterator[None]:
    """Forged files have passed no validation, so anything may go wrong in working from them."""
    try:
        yield
    except (ArchiveError, StorageError):
        raise
    except (
        RefmatchError,
        ArithmeticError,
        CsvError,
        LookupError,
        StopIteration,
        TypeError,
        ValueError,
    ) as error:
        cause = (
            f"{type(error).__name__}: {error}" if not isinstance(error, RefmatchError) else error
        )
        raise ArchiveError(f"The files in {run.address} give no valid run. {cause}") from None
