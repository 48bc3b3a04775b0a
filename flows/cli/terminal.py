"""This prints results to standard output, and everything else to standard error."""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING

from refmatch.errors import Amend, InfeasibleError, InputError, RefmatchError
from refmatch.intake.screenful import SCREENFUL, screenful

if TYPE_CHECKING:
    from refmatch.archive.publishing import Receipt
    from refmatch.intake.findings import Finding
    from refmatch.models.backtest.result import BacktestRecord
    from refmatch.models.record import Model


class Progress:
    """This counter rewrites its line on a terminal, and in a log gives a line for each 25%."""

    def note(self, text: str) -> None:
        tell([text])

    def count(self, label: str, done: int, total: int) -> None:
        line = f"  {label}: {done} of {total}"
        if sys.stderr.isatty():
            print(f"\r{line}", end="\n" if done == total else "", file=sys.stderr, flush=True)
        elif 4 * done // total > 4 * (done - 1) // total:
            tell([line])

    def agrees(self, cost: str, instead: Amend) -> bool:
        return True


def write_utf8() -> None:
    """Make both outputs UTF-8. Redirected on Windows, they would use the local code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def tell(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, file=sys.stderr, flush=True)


def says_yes(question: str) -> bool:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, flush=True)


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=str))


def warn(warnings: Iterable[str]) -> None:
    tell(_first_screen([f"Warning: {warning}" for warning in warnings]))


def show_error(error: RefmatchError) -> None:
    """Print an error. Only a fault of the input is cut short, and never a traceback."""
    details = [f"  {line}" for line in error.details]
    is_of_input = isinstance(error, InputError | InfeasibleError)
    tell([f"Error: {error.headline}", *(_first_screen(details) if is_of_input else details)])
    tell(["Then give:", f"  {error.next_command}"] if error.next_command else [])


def _first_screen(lines: list[str]) -> list[str]:
    if len(lines) <= SCREENFUL + 1:
        return lines
    return [*lines[:SCREENFUL], f"Not shown: {len(lines) - SCREENFUL:,} more."]


def show_findings(findings: "Sequence[Finding]", as_json: bool) -> None:
    valid = all(finding.severity != "error" for finding in findings)
    notes = [finding for finding in findings if finding.severity == "note"]
    problems = [finding for finding in findings if finding.severity != "note"]
    if as_json:
        lists = {"problems": list(map(asdict, problems)), "notes": list(map(asdict, notes))}
        show_json({"valid": valid, **lists})
    else:
        messages, rest = screenful([*notes, *problems])
        show([*(f"{severity.title()}: {text}" for severity, text in messages), *rest])
        show(["The tables are valid."] if valid else [])


def show_receipt(receipt: "Receipt", as_json: bool) -> None:
    from refmatch.outputs.report.result import result_lines, status_line

    warn(receipt.warnings)
    if not as_json:
        source = f"model {receipt.model_id}" if receipt.model_id else "supplied in the inbox"
        show([status_line(receipt), *result_lines(receipt.summary), *receipt.advice])
        show([f"Scores: {source}", f"Report: {receipt.report}"])
        show([f"The list, for officers: {receipt.proposal}"] if receipt.proposal else [])
        return
    changes = receipt.changes
    show_json(
        {
            "run": receipt.run,
            "status": receipt.status,
            "quarter": receipt.quarter,
            **receipt.summary.as_numbers(),
            "amendment": receipt.is_amendment,
            "moved": changes.moved if changes else None,
            "changes": changes.model_dump() if changes else None,
            "model": receipt.model_id,
            "report": receipt.report,
            "draft": receipt.draft_code,
            "workbook": receipt.proposal,
            "refusal": receipt.refusal.headline if receipt.refusal else None,
            "synthetic": receipt.synthetic,
            "warnings": receipt.warnings,
        }
    )


def show_model(model: "Model", is_new: bool, card: str, as_json: bool) -> None:
    from refmatch.outputs.report.result import model_lines

    record = model.record
    warn(record.warnings)
    if not as_json:
        show(model_lines(model, is_new, card))
        return
    show_json(
        {
            "model": model.model_id,
            "status": "stored" if is_new else "unchanged",
            "outcome": record.outcome,
            "binary": record.binary,
            "persons": record.persons,
            "pooled_locations": record.small_locations,
            "method": record.fit.method,
            "errors": record.fit.errors,
            "out_migration": record.out_migration is not None,
            "card": card,
            "warnings": record.warnings,
        }
    )


def show_backtest(record: "BacktestRecord", page: str, as_json: bool) -> None:
    warn(record.warnings)
    if as_json:
        show_json(record.model_dump(mode="json") | {"report": page})
        return
    by = "inferred preference and score" if record.preferences == "inferred" else "score"
    show([f"Gain from placing {record.cases:,} held-out cases by {by}, {record.unit}:"])
    for name, one in (
        ("Augmented (quote this)", record.aipw),
        ("Weighted", record.ipw),
        ("Model alone (unreliable)", record.model_based),
    ):
        gain, low, high = map(record.shown, (one.gain, one.low, one.high))
        show([f"  {name:<26}{gain} (95% interval {low} to {high})"])
    show([*["The data is synthetic."] * record.synthetic, f"Report: {page}"])
