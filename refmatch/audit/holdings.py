"""This gathers everything that a workspace holds on one family, and nothing of any other."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from refmatch.archive.case_tables import CASE_TABLES, CaseTable, Lines, header_of
from refmatch.archive.erasures import RunLedger
from refmatch.archive.run_files import DRAFTS, PROPOSAL, RUNS
from refmatch.archive.run_folder import RunRecord, as_a_run
from refmatch.archive.runs import look_into_run
from refmatch.audit.learning import cases_learnt
from refmatch.audit.mentions import Mentions
from refmatch.audit.searching import Search
from refmatch.domain.erased import WITHHELD
from refmatch.errors import StorageError, TransientStorageError
from refmatch.intake.findings import Log
from refmatch.intake.formats.workbook import read_workbook
from refmatch.intake.inbox import OFFICES
from refmatch.storage import Storage, keys_below
from refmatch.storage.workspace import INBOX, load_settings

Row = tuple[tuple[str, str], ...]  # each filled cell, after its column's name


class Record(NamedTuple):
    """These are the family's rows of one file, which are the same in each of some runs."""

    file: str
    runs: list[str]  # by name or, for a draft or an unpublished run, by folder
    rows: tuple[Row, ...]


@dataclass(frozen=True)
class Holdings:
    records: list[Record]
    mentioned_in: list[str]  # the runs in which a reason or a link of others names the family
    models: list[str]  # that learnt from it
    inbox: list[str] | None  # the files that name it; None if this account may not read them


def holdings_of(ledger: RunLedger, case: str, everyone: Collection[str]) -> Holdings:
    storage, found, mentioned = ledger.storage, defaultdict(list), []
    search = Search([case], everyone, load_settings(storage))
    entries = sorted(ledger.entries, key=lambda entry: entry.quarter)
    runs = {entry.name: look_into_run(storage, entry) for entry in entries}
    sources, known = dict[str, Mapping[str, bytes]](), set(everyone)
    for name, run in runs.items():
        with as_a_run(run):
            known |= run.cases_named
            if case in run.cases_named:
                sources[name] = run.files
            if is_mentioned(run, search):
                mentioned.append(name)
    sources |= _unpublished(ledger)
    for name, files in sources.items():
        for file, rows in _rows_in(files, case, known, search):
            found[file, rows].append(name)
    order = [*CASE_TABLES, PROPOSAL]
    records = [Record(file, names, rows) for (file, rows), names in found.items()]
    return Holdings(
        records=sorted(records, key=lambda record: order.index(record.file)),
        mentioned_in=mentioned,
        models=[one.model_id for one in cases_learnt(ledger) if one.without([case]) != one.data],
        inbox=_inbox_files(storage, search),
    )


def is_mentioned(run: RunRecord, search: Search, *, in_reason: bool = True) -> bool:
    """Say whether the run's reason, or another family's reason or link, names one of the cases."""
    texts = {run.reason or ""} if in_reason else set()
    for path in CASE_TABLES.keys() & run.files.keys():
        table = CASE_TABLES[path]
        if not (table.texts or table.links) or not table.naming_others(header_of(run.files[path])):
            continue
        for row in (row for row in run.rows(path) if row["case_id"] not in search.cases):
            texts.update(row.get(column, "") for column in table.texts)
            if not search.cases.isdisjoint(row.get(column) for column in table.links):
                return True
    return any(map(search.mentions.are_in, texts))


def _unpublished(ledger: RunLedger) -> dict[str, dict[str, bytes]]:
    """Return the tables of each draft, and of each run that was never published, by folder."""
    storage, published = ledger.storage, {entry.folder for entry in ledger.entries}
    quarters = [f"{top}/{name}" for top in (DRAFTS, RUNS) for name in storage.names(top)]
    folders = {f"{one}{name}".rstrip("/") for one in quarters for name in storage.names(one)}
    return {
        folder: {
            path: storage.read(key) or b""
            for key in keys_below(storage, folder)
            if (path := key.removeprefix(f"{folder}/")) in (*CASE_TABLES, PROPOSAL)
        }
        for folder in sorted(folders - published)
    }


def _rows_in(
    files: Mapping[str, bytes], case: str, known: set[str], search: Search
) -> Iterator[tuple[str, tuple[Row, ...]]]:
    for file in (file for file in files if file in (*CASE_TABLES, PROPOSAL)):
        if file == PROPOSAL:
            header, by_case = _proposal(files[file], search)
            rows, listed, table = by_case.get(case, []), set(by_case), CaseTable(texts=("reason",))
        else:
            lines, table = Lines.of(files[file]), CASE_TABLES[file]
            header, rows, listed = lines.header, lines.rows(case), set(lines.by_case)
        if rows:
            others = Mentions.of((known | listed) - {case} if table.texts else (), [case])
            yield file, tuple(tuple(_shown(table, header, row, others)) for row in rows)


def _shown(
    table: CaseTable, header: list[str], row: list[str], others: Mentions
) -> Iterator[tuple[str, str]]:
    for name, cell in zip(header[1:], row[1:], strict=False):
        if cell and name in table.links:
            yield name, WITHHELD
        elif cell:
            yield name, others.withheld(cell) if name in table.texts else cell


def _proposal(data: bytes, search: Search) -> tuple[list[str], dict[str, list[list[str]]]]:
    """Return the header of a draft's list, and its rows by case."""
    if not search.may_be_in(data):
        return [], {}
    rows = list(read_workbook(Log(PROPOSAL), data)[0].rows.values())
    top = next((at for at, row in enumerate(rows) if row[0] == "case_id"), 0)
    return rows[top], {row[0]: [row] for row in rows[top + 1 :]}


def _inbox_files(storage: Storage, search: Search) -> list[str] | None:
    """Name only the folder of an office's file, since another family's name may be on it."""
    try:
        keys = [
            key for key in keys_below(storage, INBOX) if search.finds(key, storage.read(key) or b"")
        ]
    except TransientStorageError:
        raise
    except StorageError:
        return None
    return list(dict.fromkeys("".join(key.partition(OFFICES)[:2]) for key in keys))
