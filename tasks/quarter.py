"""These are the quarterly flow's own tasks, beside those that the pipeline names."""

import pandas as pd
from prefect import get_run_logger

from refmatch.archive.publishing import Receipt
from refmatch.outputs.report.result import result_lines, status_line
from tasks import artifacts, events


def summarise(receipt: Receipt, curve: pd.DataFrame) -> None:
    """Put the result in the run's log and artifacts, and announce a publication."""
    lines = [status_line(receipt), *result_lines(receipt.summary), f"Report: {receipt.report}"]
    get_run_logger().info("%s", " ".join(lines))
    if receipt.status == "published":
        events.announce(events.PUBLISHED, events.current_run(), "\n".join(lines))
    artifacts.show_receipt(receipt)
    artifacts.show_sweep(receipt, curve)
