"""What a run shows in the Prefect UI: counts, rules, files and rows, but no id or cell's value."""

from collections.abc import Iterable, Sequence

import pandas as pd
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from refmatch.archive.publishing import Receipt
from refmatch.archive.run_files import ASSIGNMENTS, WORKBOOK
from refmatch.common.wording import as_markdown, counted
from refmatch.intake.findings import Finding, summarise
from refmatch.outputs.report.result import result_lines, status_line


def show_lines(key: str, description: str, headline: str, lines: Iterable[str]) -> None:
    items = (f"- {as_markdown(line)}" for line in lines)
    text = "\n".join([f"**{as_markdown(headline)}**", "", *items])
    create_markdown_artifact(text, key=key, description=description)


def show_validation(findings: Sequence[Finding]) -> None:
    errors, warnings = (
        [finding for finding in findings if finding.severity == severity]
        for severity in ("error", "warning")
    )
    headline = (
        f"The input has {counted(len(errors), 'problem')}. Correct the files and run again. "
        "The command refmatch check lists each problem with its value."
        if errors
        else "The tables are valid."
    )
    lines = [f"Error: {line}" for line in summarise(errors)]
    lines += [f"Warning: {line}" for line in summarise(warnings)]
    show_lines("validation", "What validation found", headline, lines)


def show_receipt(receipt: Receipt) -> None:
    quarter = receipt.quarter
    lines = [*result_lines(receipt.summary), f"Report: {receipt.report}"]
    lines += [f"Warning: {warning}" for warning in receipt.warnings]
    show_lines(_key("summary", quarter), f"Placements for {quarter}", status_line(receipt), lines)
    beside = (
        f"Beside it are {ASSIGNMENTS}, and {WORKBOOK} with a sheet for each office. The command "
        f"refmatch fetch copies all of {receipt.run}."
        if receipt.run
        else "A draft has no list of families."
    )
    show_lines(_key("report", quarter), "Where the report is", receipt.report, [beside])


def show_sweep(receipt: Receipt, curve: pd.DataFrame) -> None:
    if curve.empty:
        return
    choice = "inferred preference" if receipt.summary.inferred else "choice"
    shares = {"top1_share": f"first {choice}", "top3_share": "top 3", "held_share": "held"}
    table = [
        {"g": row["g"], "mean score": row["mean_score"]}
        | {name: "" if pd.isna(row[key]) else f"{row[key]:.1%}" for key, name in shares.items()}
        for row in curve.to_dict("records")
    ]
    create_table_artifact(table, _key("sweep", receipt.quarter), "What each threshold gives")


def _key(kind: str, quarter: str) -> str:
    return f"{kind}-{quarter.lower()}"
