"""These lines tell a reviewer what publishing a draft would do, in counts and means alone."""

import pandas as pd

from refmatch.archive.publishing import Receipt
from refmatch.outputs.report.result import cost_lines, result_lines


def findings_of(receipt: Receipt) -> list[str]:
    """List what stands against a draft, then the run's result, and then its warnings."""
    return [
        *cost_lines(receipt),
        *_advice_on_revision(receipt),
        *filter(None, [receipt.objection]),
        *result_lines(receipt.summary),
        *receipt.advice,
        *(f"Warning: {warning}" for warning in receipt.warnings),
    ]


def _advice_on_revision(receipt: Receipt) -> list[str]:
    if receipt.run or receipt.is_amendment or receipt.refusal or not receipt.changes:
        return []
    return [
        f"The count of moves is for g = {receipt.summary.g}, and another g can move others. If "
        "families have been told, do not publish this: run the deployment amend-quarter instead."
    ]


def sweep_rows(receipt: Receipt, curve: pd.DataFrame) -> list[dict[str, str]]:
    """Say what each g gives, as the rows of a table."""
    choice = "inferred preference" if receipt.summary.inferred else "choice"
    shares = {"top1_share": f"first {choice}", "top3_share": "top 3", "held_share": "held"}
    return [
        {"g": row["g"], "mean score": row["mean_score"]}
        | {name: "" if pd.isna(row[key]) else f"{row[key]:.1%}" for key, name in shares.items()}
        for row in curve.to_dict("records")
    ]
