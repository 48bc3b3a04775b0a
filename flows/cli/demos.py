"""This command shows refmatch at work on synthetic data."""

from flows.cli import terminal
from flows.cli.app import Json, app
from flows.prefect_api import prefect_api
from refmatch.common import progress
from refmatch.common.shell import command_line
from refmatch.storage import open_storage


@app.command(sort_key=1)
def demo(directory: str | None = None, /, *, year: bool = False, json: Json = False) -> None:
    """Make a synthetic workspace, train a model and run one quarter.

    Args:
        directory: Where to put it; refmatch-demo if not given, or refmatch-year with --year.
        year: Show four small quarters instead, with their cancellations and late arrivals.
    """
    progress.note("Making synthetic data...")
    if year:
        _show_year("refmatch-year" if directory is None else directory, json)
    else:
        _show_quarter("refmatch-demo" if directory is None else directory, json)


def _show_quarter(directory: str, as_json: bool) -> None:
    from pydantic import SecretStr

    from refmatch.examples.starter.demo import QUARTER, write_demo_workspace

    write_demo_workspace(open_storage(directory))
    with prefect_api():
        from flows.quarterly import quarterly_allocation
        from flows.training import train_model

        train_model(directory)
        receipt = quarterly_allocation(directory, QUARTER, reason=SecretStr("Synthetic demo"))
    terminal.show_receipt(receipt, as_json)


def _show_year(directory: str, as_json: bool) -> None:
    """Play the year without Prefect, whose server would take longer than all the runs."""
    from expectations.validation import VALIDATOR
    from refmatch.archive.run_files import REPORT
    from refmatch.examples.starter.year import MOVES, Q1, Q2, WAITS
    from refmatch.outputs.report.result import change_counts, result_lines
    from refmatch.pipeline.demo_year import play_year

    storage, reports = open_storage(directory), {}
    for entry in play_year(storage, VALIDATOR):
        reports[entry.name] = report = storage.address(f"{entry.folder}/{REPORT}")
        counts = result_lines(entry.summary)[0]
        if entry.changes:
            counts = f"Amended: {change_counts(entry.changes, is_amendment=True)}."
        lines = [f"{entry.name}  {entry.reason}.", f"{'':{len(entry.name)}}  {counts}"]
        (terminal.tell if as_json else terminal.show)(lines)
    if as_json:
        terminal.show_json({"workspace": storage.address(), "reports": reports, "synthetic": True})
        return
    terminal.show(
        ["", "The data is synthetic.", f"The last report, with the year so far: {report}"]
    )
    for what, (command, *words) in {
        "Where every family stands": ["register"],
        "The family that waited": ["case", WAITS],
        "The family that an officer moved": ["explain", Q2, MOVES],
        "What the first quarter's amendments changed": ["diff", f"{Q1}/v1", Q1],
        "A workbook for each office": ["offices", Q2, "--out", f"offices-{Q2}"],
        "Whether the predictions came true": ["outcomes"],
        "Proof that every run followed the rules": ["verify"],
    }.items():
        line = command_line(["refmatch", command, directory, *words])
        terminal.show([f"{what}:", f"  {line}"])
