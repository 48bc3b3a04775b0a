"""This finds the agency's own suites in a workspace. The validator is what understands them."""

import re
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from refmatch.common.wording import listed, resembled
from refmatch.domain.schema import TABLES
from refmatch.intake.findings import Finding
from refmatch.intake.inbox import QUARTER_TABLES
from refmatch.storage import Storage, open_storage
from refmatch.storage.workspace import INBOX, SUITES

# These are the note that `init` writes, and what editors and file managers leave in any folder.
_NOT_SUITES = (".", "~$", "readme", "thumbs.db", "desktop.ini")
# Many a quarter has none of these tables, and then there is nothing for their suites to check.
_OCCASIONAL = ("eligibility", "overrides", "withdrawals")


class SuiteFile(NamedTuple):
    file: str  # from the top of the workspace
    data: bytes


@dataclass(frozen=True)
class Suites:
    by_table: Mapping[str, SuiteFile] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()  # about the folder's other files

    def without(self, table: str) -> "Suites":
        return replace(self, by_table={k: v for k, v in self.by_table.items() if k != table})

    def not_run(self, present: Container[str]) -> Iterator[Finding]:
        """Report each suite whose table is not among those `present`."""
        for table, suite in self.by_table.items():
            problem = f"the suite is not run, because no {table} table is read"
            if table in present:
                continue
            if table in _OCCASIONAL:
                yield Finding(suite.file, problem, "", "note")
            else:
                yield Finding(suite.file, problem, "Add the table, or remove the suite.", "warning")


def read_suites(storage: Storage, tables: Container[str]) -> Suites:
    """Read the suites of these tables. A file that is no table's suite is reported."""
    names = [name for name in storage.names(SUITES) if not name.lower().startswith(_NOT_SUITES)]
    table_by_name = {f"{table}.json": table for table in TABLES}
    covered = {table_by_name.get(name.lower()) for name in names}
    suites, findings = dict[str, SuiteFile](), list[Finding]()
    for name in names:
        file, table = f"{SUITES}/{name}", table_by_name.get(name.lower())
        if table is None:
            findings.append(_stray(name, covered))
        elif table in suites:
            findings.append(Finding(file, f"there is another suite for {table}", "Keep only one."))
        elif table in tables:
            suites[table] = SuiteFile(file, storage.read(file) or b"")
    return Suites(suites, tuple(findings))


def suites_for_folder(folder: Storage) -> Suites:
    """Read the suites of the workspace whose inbox holds a folder of tables, if one does."""
    in_inbox = re.fullmatch(rf"(.*[/\\]){INBOX}[/\\][^/\\]+", folder.address())
    return read_suites(open_storage(in_inbox[1]), QUARTER_TABLES) if in_inbox else Suites()


def _stray(name: str, covered: Container[str | None]) -> Finding:
    """Refuse what may be rules that would go unchecked, and warn of any other file."""
    meant = resembled(name, TABLES)
    if name.lower().endswith(".json") or (meant and meant not in covered):
        problem = "the file is not named for a table, so its rules would not be checked"
        fix = f"Name it TABLE.json, where TABLE is one of {listed(TABLES)}, or move it out."
        return Finding(f"{SUITES}/{name}", problem, fix, suggestion=meant and f"{meant}.json")
    problem, fix = "a file or folder in it is not read", "A suite is a file named TABLE.json."
    return Finding(f"{SUITES}/", problem, fix, "warning", value=name)
