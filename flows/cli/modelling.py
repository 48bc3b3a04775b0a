"""These commands train a model, watch its predictions and study the method."""

from pathlib import Path

from flows.cli import terminal
from flows.cli.app import Json, Rule, Workspace, app
from flows.prefect_api import prefect_api
from refmatch.storage import open_storage


@app.command(sort_key=5)
def train(workspace: Workspace, /, *, json: Json = False) -> None:
    """Fit outcome models to the history in the inbox, and store them as a new version."""
    from refmatch.storage.workspace import open_workspace

    storage = open_workspace(workspace)
    with prefect_api():
        from flows.training import train_model
        from refmatch.models.store import card_of

        model, is_new = train_model(storage.address())
    terminal.show_model(model, is_new, card_of(storage, model), json)


@app.command(sort_key=13)
def backtest(workspace: Workspace, /, *, json: Json = False) -> None:
    """Estimate, on the history, what the mechanism would have gained over the real placements."""
    from expectations.validation import VALIDATOR
    from refmatch.pipeline.training import backtest_and_store

    record, page = backtest_and_store(open_storage(workspace), VALIDATOR)
    terminal.show_backtest(record, page, json)


@app.command(sort_key=13.5)
def outcomes(workspace: Workspace, /, *, json: Json = False) -> None:
    """Compare the outcomes in the history with what the published runs predicted."""
    from expectations.outcomes import OUTCOMES_VALIDATOR
    from refmatch.audit.outcomes.page import findings, headline, not_compared
    from refmatch.pipeline.outcomes import compare_and_store

    found, page = compare_and_store(open_storage(workspace), OUTCOMES_VALIDATOR)
    record, overall = found.record, found.overall
    terminal.warn(record.warnings)
    if json:
        terminal.show_json(found.as_json() | {"report": page})
        return
    terminal.show([headline(record, overall), *findings(record, overall), not_compared(record)])
    terminal.show([*["The data is synthetic."] * record.synthetic, f"Report: {page}"])


@app.command(sort_key=14)
def simulate(*, out: Path, draws: int = 200, rule: Rule = None, json: Json = False) -> None:
    """Reproduce the paper's simulation study, as figures and CSV.

    Args:
        out: The folder to write to.
        draws: Random problems for each scenario; 200 if not given.
    """
    from refmatch.examples.simulation.files import write_study

    summary, files = write_study(out, draws, rule or "priority")
    if json:
        terminal.show_json({"files": list(map(str, files)), "summary": summary.to_dict("records")})
    else:
        terminal.show([summary.to_string(index=False, float_format="{:.2f}".format)])
        terminal.show(f"Wrote {file}" for file in files)
