"""A run's seal is one hash of all that it says, which stays the same when a family is erased.

Each family adds one hash to it, made of three parts: what its stand-in would keep, a salted hash of
its rows, and a salted hash of its cells that may name another family. An erasure keeps those
hashes and destroys their salts. The seal can then be worked out again from the others' rows, while
the hashes that are left confirm no guess at what was erased.
"""

import hmac
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from refmatch.archive.case_tables import CASE_TABLES, REMADE, Lines, header_of
from refmatch.archive.manifests import RunManifest
from refmatch.archive.records import digest
from refmatch.archive.run_files import REPORT, SALTS, STAND_INS
from refmatch.archive.run_folder import RunRecord
from refmatch.common.csv_files import stored_rows
from refmatch.domain.erased import ERASED, WITHHELD, is_stand_in
from refmatch.errors import ArchiveError
from refmatch.intake.inbox import OFFICES
from refmatch.storage.workspace import inbox_of


class Salts(NamedTuple):
    """This is one row of salts.csv. Of each pair it has the salt, or else the hash."""

    rows_salt: str
    rows_hash: str
    mentions_salt: str
    mentions_hash: str


@dataclass
class Share:
    """This is all that a run holds on one family."""

    left: list[object] = field(default_factory=list)  # what a stand-in keeps
    rows: list[bytes] = field(default_factory=list)
    mentions: list[tuple[str, str, str]] = field(default_factory=list)  # file, column and cell

    def hashes(self, salts: Salts) -> tuple[str, str]:
        """Return the salted hashes of its rows and of its mentions, if it has any."""
        rows = salts.rows_hash or _salted(salts.rows_salt, b"\n".join(self.rows))
        if salts.mentions_hash or not (self.mentions and salts.mentions_salt):
            return rows, salts.mentions_hash
        return rows, _salted(salts.mentions_salt, json.dumps(self.mentions).encode())


def sealed(run: RunRecord) -> RunRecord:
    """Return a run with its seal in its manifest."""
    stored = RunManifest.model_validate_json(run.manifest.to_bytes())
    seal = seal_of(replace(run, manifest=stored))
    return replace(run, manifest=run.manifest.model_copy(update={"seal": seal}))


def seal_of(run: RunRecord) -> str:
    shares = shares_of(run)
    salts, leaves = salts_of(run, shares), []
    for case, share in shares.items():
        _require_fitting(run, case, share, salts[case])
        leaves.append(digest(json.dumps([share.left, *share.hashes(salts[case])]).encode()))
    return digest(json.dumps([_frame(run), sorted(leaves)], sort_keys=True).encode())


def shares_of(run: RunRecord) -> dict[str, Share]:
    shares = defaultdict[str, Share](Share)
    for path in sorted(CASE_TABLES.keys() & run.files.keys()):
        table, data, name = CASE_TABLES[path], run.files[path], path.encode()
        header = header_of(data)
        others = table.naming_others(header)
        if not (table.has_stand_ins or others):
            for case, lines in Lines.of(data).by_case.items():
                shares[case].rows += [b"%s %d" % (name, sum(map(len, lines))), *lines]
            continue
        for row in stored_rows(data)[1:]:
            share = shares[row[0]]
            if table.has_stand_ins:
                share.left.append([path, *table.left_of(header, row)])
            own = [bool(cell) if at in others else cell for at, cell in enumerate(row)]
            share.rows.append(json.dumps([path, *own]).encode())
            share.mentions += [(path, header[at], row[at]) for at in others if row[at]]
    undecided = set(run.manifest.open_questions.deferrals)
    for case in {*shares, *run.erased, *undecided}:
        shares[case].left.append([persons_placed(run, case), case in undecided])
    return dict(shares)


def persons_placed(run: RunRecord, case: str) -> int | None:
    """Return the size that a family's stand-in keeps, which is only for seats that count it."""
    return run.sizes.get(case) if run.places.get(case) else None


def salts_of(run: RunRecord, cases: Iterable[str]) -> dict[str, Salts]:
    """Return each family's salts. Until an erasure lists them, they follow from the run's own."""
    if run.manifest.rewritten:
        return {row.pop("case_id"): Salts(**row) for row in run.rows(SALTS)}
    salt = run.manifest.salt or ""
    drawn = {case: _salted(salt, case.encode()) for case in cases}
    return {case: Salts(both[:32], "", both[32:], "") for case, both in drawn.items()}


def impersonal(manifest: RunManifest) -> RunManifest:
    """Return a manifest without the hashes and file names that could give a family away."""
    inbox, raw = f"{inbox_of(manifest.quarter)}/", dict[str, str]()
    for name, sha in manifest.raw_inputs.items():
        if name.lower().startswith((inbox + OFFICES).lower()):
            name = f"{inbox}{OFFICES}{len(raw) + 1}.csv"
        raw[name] = ERASED if name.startswith(inbox) else sha
    update: dict[str, object] = {"raw_inputs": raw}
    if manifest.salt:
        update["salt"] = None
    if manifest.review:
        update["review"] = manifest.review.model_copy(update={"draft": ERASED})
    return manifest.model_copy(update=update)


def impersonal_report(run: RunRecord) -> bytes:
    """Return the report without its draft's code, which is a hash of the inputs."""
    report, review = run.files[REPORT], run.manifest.review
    return report.replace(review.draft.encode(), ERASED.encode()) if review else report


def _frame(run: RunRecord) -> object:
    """Return all that the run says of no one family.

    Only the keys that the manifest was stored with count, so a later release may add others.
    """
    apart = {"files": True, "salt": True, "seal": True, "rewritten": True}
    exclude = apart | {"open_questions": {"deferrals"}}
    manifest = impersonal(run.manifest).model_dump(mode="json", exclude_unset=True, exclude=exclude)
    files = {
        path: sha for path, sha in run.manifest.files.items() if path not in (STAND_INS, SALTS)
    }
    for path in files:
        if path in CASE_TABLES:
            files[path] = json.dumps(header_of(run.files[path]))
        elif path in REMADE:
            files[path] = ""
    return [manifest, files | {REPORT: digest(impersonal_report(run))}]


def _require_fitting(run: RunRecord, case: str, share: Share, salts: Salts) -> None:
    """Require that a hash is taken on trust only for what an erasure has visibly removed."""
    is_erased = case in run.erased
    was_withheld = any(WITHHELD in cell or is_stand_in(cell) for *_, cell in share.mentions)
    if is_erased != bool(salts.rows_hash) or not (
        is_erased or (was_withheld if salts.mentions_hash else salts.mentions_salt)
    ):
        raise ArchiveError(f"{run.where(SALTS)}: the row of case {case} does not fit the run.")


def _salted(salt: str, data: bytes) -> str:
    return hmac.digest(salt.encode(), data, "sha256").hex()
