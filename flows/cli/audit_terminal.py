"""These functions print the results of `runs`, `register`, `verify` and `diff`."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from flows.cli.terminal import show, show_json, tell
from refmatch.common.wording import counted, listed

if TYPE_CHECKING:
    from refmatch.archive.erasures import ErasureEntry
    from refmatch.archive.manifests import RunEntry
    from refmatch.audit.difference import Difference, TableChange
    from refmatch.audit.standings import RegisterRow
    from refmatch.audit.verdict import Verdict

_MOST_LISTED = 10
_NOTHING = "There is nothing to verify: no ledger has an entry."


def show_runs(
    entries: "Sequence[RunEntry]", erasures: "Sequence[ErasureEntry]", as_json: bool
) -> None:
    if as_json:
        show_json([_run_as_json(entry) for entry in entries])
    elif not entries:
        tell(["No run is published yet."])
    else:
        header = ["Run", "Published (UTC)", "Cases", "g", "Mean", "Top 3", "Moved"]
        header += ["Model", "Started by", "Reason"]
        rows = [header, *map(_run_as_row, entries)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        show("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    show(() if as_json else (erasure.described for erasure in erasures))


def _run_as_json(entry: "RunEntry") -> dict[str, object]:
    return {
        "run": entry.name,
        "quarter": entry.quarter,
        "version": entry.version,
        "amendment": entry.is_amendment,
        "published_at": entry.published_at.isoformat(),
        **entry.summary.as_numbers(),
        "moved": entry.changes.moved if entry.changes else None,
        "model": entry.model_id,
        "reason": entry.reason,
        "started_by": entry.started_by,
        "folder": entry.folder,
        "manifest_sha256": entry.manifest_sha256,
        "rewritten_sha256": entry.rewritten_sha256,
    }


def _run_as_row(entry: "RunEntry") -> list[str]:
    summary = entry.summary
    return [
        entry.name,
        f"{entry.published_at:%Y-%m-%d %H:%M}",
        str(summary.cases),
        summary.g or "",
        summary.mean_score or "",
        ""
        if summary.top3_share is None
        else f"{summary.top3_share:.1%}{' inferred' * summary.inferred}",
        str(entry.changes.moved) if entry.changes else "",
        entry.model_id or "",
        entry.started_by or "",
        " ".join([*["Amendment:"] * entry.is_amendment, *(entry.reason or "").split()]),
    ]


def show_register(rows: "Sequence[RegisterRow]", as_json: bool) -> None:
    import pandas as pd

    from refmatch.audit.standings import RegisterRow
    from refmatch.common.csv_files import csv_bytes

    if as_json:
        show_json([row._asdict() | {"location": row.location or None} for row in rows])
    else:
        sys.stdout.buffer.write(csv_bytes(pd.DataFrame(rows, columns=list(RegisterRow._fields))))


def show_verdict(verdict: "Verdict", as_json: bool) -> None:
    if as_json:
        show_json(_verdict_as_json(verdict))
        return
    show(["Checks made:"])
    for check in verdict.made:
        show([f"  {'FAILED' if check in verdict.failed else 'passed'}  {check.value}."])
    show(["Checks not made:"])
    show(f"  {check.value}: {why}." for check, why in verdict.not_made.items())
    show(verdict.seed_lines)
    show(erasure.described for erasure in verdict.erasures)
    show(f"Not published: {folder}" for folder in verdict.unpublished)
    show(f"Note: {note}" for note in verdict.notes)
    if verdict.failures:
        return
    if verdict.kind == "run":
        proven = "a replay gives the same result."
        if verdict.rewritten:
            proven = "that is all: the run was rewritten by an erasure, so it cannot be replayed."
        show([f"Verified: the files match their hashes, and {proven}"])
        show([f"Manifest hash: {verdict.sha256}"])
    else:
        runs, models = counted(len(verdict.runs), "run"), counted(len(verdict.models), "model")
        supplied = len(verdict.runs) - len(verdict.modelled) - len(verdict.rewritten)
        show([f"Verified: {runs} and {models}." if verdict.runs or verdict.models else _NOTHING])
        if rewritten := len(verdict.rewritten):
            show([f"An erasure has rewritten {counted(rewritten, 'run')}, which no replay checks."])
        if supplied:
            show(
                [f"The scores of {counted(supplied, 'run')} were supplied, so are taken as given."]
            )
        show([f"Ledger hash: {verdict.sha256}"] if verdict.sha256 else [])


def _verdict_as_json(verdict: "Verdict") -> dict[str, object]:
    lists = ("runs", "models", "modelled", "rewritten", "unpublished", "notes", "failures")
    return {
        "verified": not verdict.failures,
        **{name: getattr(verdict, name) for name in ("kind", "sha256", "seeds", *lists)},
        "erasures": [_erasure_as_json(entry) for entry in verdict.erasures],
        "checks": [
            {"check": check.key, "says": check.value, "passed": check not in verdict.failed}
            for check in verdict.made
        ],
        "not_checked": [
            {"check": check.key, "says": check.value, "why": why}
            for check, why in verdict.not_made.items()
        ],
    }


def _erasure_as_json(entry: "ErasureEntry") -> dict[str, object]:
    shown = {"published_at", "erasure", "reason", "started_by", "families", "expired_until"}
    return entry.model_dump(mode="json", include=shown) | {"runs": list(entry.runs)}


def show_difference(before: str, after: str, found: "Difference", as_json: bool) -> None:
    if not as_json:
        show([f"From {before} to {after}", *_difference_lines(found)])
        return
    moved, added, removed = found.moves
    show_json(
        {
            "from": before,
            "to": after,
            "inputs": list(map(asdict, found.inputs)),
            "settings": [
                {"key": key, "from": old, "to": new} for key, (old, new) in found.settings.items()
            ],
            "moved": [_move(case, old, new) for case, (old, new) in moved.items()],
            "added": [_move(case, "", new) for case, new in added.items()],
            "removed": [_move(case, old, "") for case, old in removed.items()],
        }
    )


def _move(case: str, old: str, new: str) -> dict[str, str | None]:
    return {"case_id": case, "from": old or None, "to": new or None}


def _difference_lines(found: "Difference") -> Iterator[str]:
    yield "Changed inputs:" if found.inputs or found.settings else "No input or setting changed."
    yield from (f"  {table.file}: {_table_change(table)}" for table in found.inputs)
    for key, values in found.settings.items():
        yield f"  {key}: {' -> '.join('unset' if one is None else str(one) for one in values)}"
    moved, added, removed = found.moves
    yield f"{counted(len(moved), 'case')} moved, {len(added):,} added, {len(removed):,} removed."
    for case, places in moved.items():
        yield f"  {case}: {' -> '.join(place or '(deferred)' for place in places)}"
    for word, cases in (("added", added), ("removed", removed)):
        yield from (f"  {case}: {word}, {place or '(deferred)'}" for case, place in cases.items())


def _table_change(table: "TableChange") -> str:
    changed = [f"{key} ({listed(columns, most=3)})" for key, columns in table.changed.items()]
    parts = (("changed", changed), ("added", table.added), ("removed", table.removed))
    described = [f"{word} {listed(keys, most=_MOST_LISTED)}" for word, keys in parts if keys]
    return "; ".join(described) or "only blank columns differ"
