"""This makes a run's files afresh without some families. Every other row keeps its bytes."""

import json
import re
from collections.abc import Mapping

import pandas as pd

from refmatch.archive.case_tables import CASE_TABLES, CaseTable, Lines
from refmatch.archive.endings import Ending
from refmatch.archive.folders import hashes_of
from refmatch.archive.manifests import Rewriting, RunManifest
from refmatch.archive.records import json_bytes
from refmatch.archive.run_files import READING, REASON, REPORT, SALTS, STAND_INS, WORKBOOK
from refmatch.archive.run_folder import RunRecord
from refmatch.archive.seals import (
    Salts,
    impersonal,
    impersonal_report,
    persons_placed,
    salts_of,
    shares_of,
)
from refmatch.audit.holdings import is_mentioned
from refmatch.audit.mentions import Mentions
from refmatch.audit.rewritten import SEALED_END
from refmatch.audit.searching import Search
from refmatch.common.csv_files import csv_bytes
from refmatch.domain.erased import WITHHELD
from refmatch.intake.inbox import OFFICES
from refmatch.outputs.offices import offices_workbook
from refmatch.placement.keeping import with_kept_rows

_SEAL_LINE = len('"seal": "') + 64 + len(SEALED_END)
_UNMET_NEED = re.compile(r"(?<=<li>No location offers )&#34;[^<]*")


def names_any(run: RunRecord, search: Search) -> bool:
    """Say whether a run has a row of one of the cases, or mentions one where it can be withheld."""
    if not search.cases.isdisjoint(run.cases_named):
        return True
    # A sealed run's reason is the ledger's, which no erasure can change, unless it has a file.
    if is_mentioned(run, search, in_reason=REASON in run.files or not run.manifest.seal):
        return True
    texts = [name for name in run.manifest.raw_inputs if OFFICES in name.lower()]
    for note in json.loads(run.files.get(READING, b"{}")).get("notes", ()):
        texts += [note.get(key) or "" for key in ("file", "value", "read_as")]
    return any(map(search.mentions.are_in, set(texts)))


def rewritten(
    run: RunRecord, published: bytes, stand_ins: Mapping[str, str], search: Search
) -> RunRecord:
    """Return the run with stand-ins for these cases. `published` is its manifest as stored."""
    here = {case: stand_ins[case] for case in run.cases_named & stand_ins.keys()}
    files = dict(run.files) | {REPORT: impersonal_report(run), STAND_INS: _stand_ins(run, here)}
    mentioning = set[str]()
    for path in CASE_TABLES.keys() & files.keys():
        lines = _without_rows(Lines.of(files[path]), CASE_TABLES[path], here)
        changed = _withholding(lines, CASE_TABLES[path], stand_ins, search.mentions)
        mentioning.update(row[0] for row in changed)
        files[path] = lines.with_rows(changed).to_bytes()
    if run.manifest.seal:
        files[SALTS] = _salts(run, here, mentioning)
    else:
        files[REPORT] = _old_report(files[REPORT].decode(), search).encode()
    if READING in files:
        files[READING] = _without_quotes(files[READING])
    if REASON in files:
        reason = search.mentions.withheld(run.reason or "")
        files[REASON] = csv_bytes(pd.DataFrame({"reason": [reason]}))
    manifest = _manifest(run, published, here, search)
    new = RunRecord(manifest.model_copy(update={"files": hashes_of(files)}), files, run.address)
    return new.with_files({WORKBOOK: offices_workbook(new)}) if WORKBOOK in files else new


def manifest_bytes(manifest: RunManifest) -> bytes:
    """Write only the keys that the manifest had, since their absence can say something."""
    return json_bytes(manifest.model_dump(mode="json", exclude_unset=True))


def _without_rows(lines: Lines, table: CaseTable, stand_ins: Mapping[str, str]) -> Lines:
    header, gone = lines.header, stand_ins.keys() & lines.by_case.keys()
    left = [
        [stand_ins[case], *table.left_of(header, row)]
        for case in (gone if table.has_stand_ins else ())
        for row in lines.rows(case)
    ]
    others = {case: own for case, own in lines.by_case.items() if case not in gone}
    return Lines(lines.top, others).with_rows(left)


def _withholding(
    lines: Lines, table: CaseTable, stand_ins: Mapping[str, str], mentions: Mentions
) -> list[list[str]]:
    """Return the new rows of each other family that names one of the erased."""
    header, changed = lines.header, []

    def cleared(column: str, cell: str) -> str:
        if column in table.links:
            return stand_ins.get(cell, cell)
        return mentions.withheld(cell) if column in table.texts else cell

    for case in lines.by_case if table.naming_others(header) else ():
        old = lines.rows(case)
        new = [list(map(cleared, header, row)) for row in old]
        changed += new if new != old else []
    return changed


def _stand_ins(run: RunRecord, here: Mapping[str, str]) -> bytes:
    persons = run.erased | {new: persons_placed(run, case) for case, new in here.items()}
    table = pd.DataFrame(sorted(persons.items()), columns=["case_id", "persons"], dtype=object)
    return csv_bytes(table)


def _salts(run: RunRecord, here: Mapping[str, str], mentioning: set[str]) -> bytes:
    """List each family's salts. Where something is removed, its hash takes its salt's place."""
    shares, rows = shares_of(run), []
    for case, salts in salts_of(run, shares).items():
        if case in here or case in mentioning:
            of_rows, of_mentions = shares[case].hashes(salts)
            salts = salts._replace(mentions_salt="", mentions_hash=of_mentions)
            if case in here:
                salts = salts._replace(rows_salt="", rows_hash=of_rows)
        rows.append((here.get(case, case), *salts))
    return csv_bytes(pd.DataFrame(sorted(rows), columns=["case_id", *Salts._fields]))


def _old_report(report: str, search: Search) -> str:
    """Withhold what the warnings of format 1 quote: an office's file name, and any unmet need."""
    return _UNMET_NEED.sub(f"{WITHHELD}.", search.withheld_anywhere(report))


def _without_quotes(reading: bytes) -> bytes:
    """Drop all that the notes quote, since a note does not say whose cell that was."""
    record = json.loads(reading)
    for note in record.get("notes", ()):
        note.update(value=None, read_as=None)
        if note["file"].lower().startswith(OFFICES):
            note.update(file=OFFICES, row=None)
    return json_bytes(record)


def _manifest(
    run: RunRecord, published: bytes, here: Mapping[str, str], search: Search
) -> RunManifest:
    manifest, doubts = impersonal(run.manifest), run.manifest.open_questions
    update: dict[str, object] = {"rewritten": manifest.rewritten or _rewriting(run, published)}
    if doubts.deferrals:
        deferrals = sorted(here.get(case, case) for case in doubts.deferrals)
        update["open_questions"] = doubts.model_copy(update={"deferrals": deferrals})
    if not manifest.seal:
        update["reason"] = manifest.reason and search.mentions.withheld(manifest.reason)
        update["warnings"] = list(map(search.withheld_anywhere, manifest.warnings))
    return manifest.model_copy(update=update)


def _rewriting(run: RunRecord, published: bytes) -> Rewriting:
    batch = with_kept_rows(run.batch) if run.round else run.batch
    return Rewriting(
        published=Ending.of(published, _SEAL_LINE if run.manifest.seal else len(SEALED_END)),
        by_lottery_alone=len(set(batch.tiers[batch.in_lottery])) == 1,
    )
