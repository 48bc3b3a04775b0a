"""What a run shows in the Prefect UI: counts, rules, files and rows, but no id or cell's value."""

from collections.abc import Iterable, Sequence

import pandas as pd
from prefect.artifacts import create_markdown_artifact, create_table_artifact

from refmatch.archive.publishing import Receipt
from refmatch.archive.run_files import ASSIGNMENTS, PROPOSAL, WORKBOOK
from refmatch.common.wording import as_markdown, counted
from refmatch.intake.findings import Finding, summarise
from refmatch.mechanism.pacing import Rule
from refmatch.outputs.report.result import status_line
from tasks.briefing import findings_of, sweep_rows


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
    quarter, lines = receipt.quarter, findings_of(receipt)
    if receipt.draft_code:
        lines.append(f"The draft's code, by which a reviewer confirms it: {receipt.draft_code}")
    about = f"The result: {receipt.run or f'a draft of {quarter}'}"
    show_lines(_key("summary", quarter), about, status_line(receipt), lines)
    beside = (
        f"Beside it are {ASSIGNMENTS}, and {WORKBOOK} with a sheet for each office. The command "
        f"refmatch fetch copies all of {receipt.run}."
        if receipt.run
        else f"Beside it is {PROPOSAL}, in which officers can read each family's proposed place."
    )
    show_lines(_key("report", quarter), "Where the report is", receipt.report, [beside])


def show_sweep(receipt: Receipt, curve: pd.DataFrame, rule: Rule) -> None:
    if table := sweep_rows(receipt, curve):
        about = f"What each threshold gives under the {rule} rule"
        create_table_artifact(table, _key("sweep", receipt.quarter), about)


def _key(kind: str, quarter: str) -> str:
    return f"{kind}-{quarter.lower()}"
