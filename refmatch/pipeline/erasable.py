"""This last touch to a finished run keeps every id where an erasure can reach it."""

import secrets
from dataclasses import replace

import pandas as pd

from refmatch.archive.run_files import REASON
from refmatch.archive.run_folder import RunRecord
from refmatch.audit.mentions import Mentions
from refmatch.common.csv_files import csv_bytes
from refmatch.intake.inbox import OFFICES
from refmatch.pipeline.snapshot import Snapshot


def erasable(run: RunRecord, snapshot: Snapshot) -> RunRecord:
    """Give a run its salt, and keep the ids in its reason out of the ledger."""
    manifest, standings = run.manifest, snapshot.register.standings if snapshot.register else {}
    known = {*standings, *run.places, *run.cancellations}
    erased = Mentions.of_erased(snapshot.erased, known)
    typed = manifest.reason and erased.withheld(manifest.reason)
    reason = typed and Mentions.of(known).withheld(typed)
    raw = {
        erased.withheld(name) if OFFICES in name.lower() else name: sha
        for name, sha in manifest.raw_inputs.items()
    }
    update = {"reason": reason, "raw_inputs": raw, "erasures_seen": snapshot.erasures}
    run = replace(
        run, manifest=manifest.model_copy(update=update | {"salt": secrets.token_hex(16)})
    )
    if reason == typed:
        return run
    return run.with_files({REASON: csv_bytes(pd.DataFrame({"reason": [typed]}))})
