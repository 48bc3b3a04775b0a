"""The `refmatch` command. Each subcommand imports what it needs, so that --help stays quick."""

import re
import sys
from decimal import Decimal
from pathlib import Path
from typing import Annotated

from cyclopts import App, CycloptsError, Parameter

from flows import audit_terminal, terminal
from flows.prefect_api import prefect_api
from refmatch import progress
from refmatch.errors import ArchiveError, InfeasibleError, InputError, RefmatchError
from refmatch.storage import open_storage

EXIT_CODES = {InputError: 2, InfeasibleError: 3, ArchiveError: 4, RefmatchError: 1}

Workspace = Annotated[str, Parameter(help="A folder, or s3://bucket/prefix.")]
Quarter = Annotated[str, Parameter(help="Such as 2026Q3.")]
Run = Annotated[str, Parameter(help="2026Q3/v2 for one version, or 2026Q3 for the latest.")]
Json = Annotated[bool, Parameter(help="Print the result as JSON.")]
G = Annotated[Decimal | None, Parameter(name="--g", help="The least acceptable mean score.")]
Share = Annotated[Decimal | None, Parameter(help="Set g to this share of the best possible mean.")]
Seed = Annotated[str | None, Parameter(help="The lottery's seed.")]


def _version() -> str:
    from importlib.metadata import version

    return version("refmatch")


app = App(
    name="refmatch",
    help="Give each family its best available choice, and keep the mean score at g or above.",
    help_format="plaintext",
    version=_version,
    default_parameter=Parameter(negative=(), show_default=False),
    suppress_keyboard_interrupt=False,
    result_action="return_value",
)


@app.command(sort_key=1)
def demo(directory: str = "refmatch-demo", /, *, json: Json = False) -> None:
    """Make a synthetic workspace, train a model and run one quarter.

    Args:
        directory: Where to put it; refmatch-demo if not given.
    """
    from pydantic import SecretStr

    from refmatch.starter.demo import QUARTER, write_demo_workspace

    progress.note("Making synthetic data...")
    write_demo_workspace(open_storage(directory))
    with prefect_api():
        from flows.quarterly import quarterly_allocation
        from flows.training import train_model

        train_model(directory)
        receipt = quarterly_allocation(directory, QUARTER, reason=SecretStr("Synthetic demo"))
    terminal.show_receipt(receipt, json)


@app.command(sort_key=2)
def init(workspace: Workspace, /) -> None:
    """Write commented settings and empty templates."""
    from refmatch.starter.blank import write_blank_workspace

    storage = open_storage(workspace)
    written = write_blank_workspace(storage)
    terminal.show(
        f"{'Wrote' if new else 'Kept'} {storage.address(key)}" for key, new in written.items()
    )
    terminal.tell(["Next, put a quarter's tables in the inbox and run `refmatch check`."])


@app.command(sort_key=3)
def check(workspace: Workspace, quarter: Quarter, /, *, json: Json = False) -> None:
    """Validate a quarter's inbox and list every problem, and how each file was read."""
    from refmatch.inputs import read_quarter
    from refmatch.intake.findings import TableError
    from refmatch.settings import Options

    inputs = read_quarter(open_storage(workspace), quarter, Options())
    from expectations.validation import validate_quarter

    try:
        valid = validate_quarter(inputs.inbox, inputs.settings, inputs.model_record, inputs.earlier)
    except TableError as error:
        terminal.show_findings(error.findings, json)
        raise InputError(error.headline) from None
    terminal.show_findings([*valid.notes, *valid.findings], json)


@app.command(sort_key=4)
def forms(
    workspace: Workspace,
    quarter: Quarter,
    /,
    *,
    out: Path,
    translations: Path | None = None,
    json: Json = False,
) -> None:
    """Write a form, a workbook and a sheet for each family, to collect choices with.

    Args:
        out: The folder to write to.
        translations: The translations.csv that this command wrote, with a column for each language.
    """
    from flows.forms import write_forms
    from refmatch.wording import counted

    files, cases, warnings = write_forms(open_storage(workspace), quarter, out, translations)
    terminal.warn(warnings)
    if json:
        result = {"out": str(out.resolve()), "files": files, "cases": cases, "warnings": warnings}
        terminal.show_json(result)
    else:
        terminal.show(f"Wrote {out / file}" for file in files)
        terminal.tell([f"They ask {counted(cases, 'case')}. Put the answers in inbox/{quarter}/."])


@app.command(sort_key=5)
def train(workspace: Workspace, /, *, json: Json = False) -> None:
    """Fit outcome models to the history in the inbox, and store them as a new version."""
    from refmatch.workspace import open_workspace

    storage = open_workspace(workspace)
    with prefect_api():
        from flows.training import train_model
        from refmatch.models.store import card_of

        model, is_new = train_model(storage.address())
    terminal.show_model(model, is_new, card_of(storage, model), json)


@app.command(sort_key=6)
def run(
    workspace: Workspace,
    quarter: Quarter,
    /,
    *,
    g: G = None,
    share_of_max: Share = None,
    seed: Seed = None,
    model: str | None = None,
    reason: str | None = None,
    dry_run: bool = False,
    dask: str | None = None,
    json: Json = False,
) -> None:
    """Place a quarter's families, and publish the assignments and the report.

    Args:
        model: The id of a stored model, in place of the latest.
        reason: Why a published quarter is being revised.
        dry_run: Write a draft report and publish nothing.
        dask: Run the sweep on the Dask scheduler at this address, such as tcp://127.0.0.1:8786.
    """
    from pydantic import SecretStr

    from refmatch.settings import Options
    from refmatch.workspace import inbox_of, load_settings

    # A slip of the keyboard should not have to wait for Prefect to start.
    storage = open_storage(workspace)
    inbox_of(quarter)
    Options(g, share_of_max, seed, model).applied_to(load_settings(storage)).require_threshold()
    with prefect_api():
        from flows.quarterly import quarterly_allocation

        why = SecretStr(reason) if reason else None
        receipt = quarterly_allocation(
            storage.address(), quarter, g, share_of_max, seed, model, why, dry_run, dask
        )
    terminal.show_receipt(receipt, json)


@app.command(sort_key=7)
def match(
    folder: str,
    /,
    *,
    config: Path | None = None,
    g: G = None,
    share_of_max: Share = None,
    seed: Seed = None,
) -> None:
    """Place the cases in a folder of tables and print the assignments. Stores nothing.

    Args:
        folder: Holds the tables scores, capacities and preferences.
        config: A settings file. By default, the folder's or its workspace's refmatch.toml.
    """
    from flows.matching import match_folder
    from refmatch.report.result import result_lines
    from refmatch.settings import Options

    assignments, placement, warnings = match_folder(folder, config, Options(g, share_of_max, seed))
    terminal.warn(warnings)
    terminal.tell(result_lines(placement.summary))
    sys.stdout.buffer.write(assignments)


@app.command(sort_key=8)
def runs(workspace: Workspace, /, *, json: Json = False) -> None:
    """List the published runs."""
    from refmatch.archive.runs import run_ledger
    from refmatch.workspace import open_workspace

    audit_terminal.show_runs(run_ledger(open_workspace(workspace)).entries, json)


@app.command(sort_key=9)
def fetch(workspace: Workspace, run: Run, /, *, out: Path, json: Json = False) -> None:
    """Copy a published run, checking every file against its hash.

    Args:
        out: The folder to put the run's files in.
    """
    from refmatch.archive.runs import entry_named, fetch_run, run_ledger
    from refmatch.workspace import open_workspace

    storage = open_workspace(workspace)
    entry = entry_named(run_ledger(storage), run)
    files = fetch_run(storage, entry, out)
    if json:
        terminal.show_json({"run": entry.name, "out": str(out.resolve()), "files": files})
    else:
        terminal.show([f"Copied {entry.name} to {out}: {len(files)} files."])


@app.command(sort_key=10)
def diff(workspace: Workspace, before: Run, after: Run, /, *, json: Json = False) -> None:
    """Show which inputs changed between two runs, and which cases moved."""
    from refmatch.archive.runs import entry_named, run_ledger
    from refmatch.audit.difference import difference
    from refmatch.audit.stored import open_run
    from refmatch.workspace import open_workspace

    storage = open_workspace(workspace)
    ledger = run_ledger(storage)
    old, new = (entry_named(ledger, name) for name in (before, after))
    found = difference(open_run(storage, old), open_run(storage, new))
    audit_terminal.show_difference(old.name, new.name, found, json)


@app.command(sort_key=11)
def explain(
    workspace: Workspace, run: Run, case: str, /, *, out: Path | None = None, json: Json = False
) -> None:
    """Say why one family went where it went, in words to read to it.

    Args:
        case: The family's case id.
        out: Also write a printable page to this file, such as 007.html.
    """
    from refmatch.explanation import statement
    from refmatch.storage.local import copy_out
    from refmatch.workspace import open_workspace

    found = statement.explain(open_workspace(workspace), run, case)
    if out:
        if out.is_dir():
            raise InputError(f"{out} is a folder. Give a file as --out, such as page.html.")
        copy_out({out.name: found.as_page()}, out.parent)
        terminal.tell([f"Wrote {out}"])
    if json:
        terminal.show_json(found.as_json())
    else:
        terminal.show(found.as_lines())


@app.command(sort_key=12)
def verify(
    path: str, /, *, literal: bool = False, expect: str | None = None, json: Json = False
) -> None:
    """Check every hash and replay the mechanism, for a fetched run or a whole workspace.

    Args:
        path: A fetched run's folder, or a workspace.
        literal: Also replay with the slow reference method.
        expect: A ledger hash or manifest hash that was noted earlier.
    """
    from refmatch.audit import verification

    if expect is not None and not re.fullmatch("[0-9a-fA-F]{64}", expect):
        raise InputError("--expect takes the whole hash that `refmatch verify` printed.")
    noted = expect and expect.lower()
    verdict = verification.verify(open_storage(path), literal=literal, expect=noted)
    audit_terminal.show_verdict(verdict, json)
    if verdict.failures:
        raise ArchiveError("Verification failed.", verdict.failures)


@app.command(sort_key=13)
def backtest(workspace: Workspace, /, *, json: Json = False) -> None:
    """Estimate, on the history, what the mechanism would have gained over the real placements."""
    from refmatch.inputs import read_history

    storage = open_storage(workspace)
    inputs = read_history(storage)
    from expectations.validation import validate_history
    from refmatch.backtest import result

    history = validate_history(inputs.inbox, inputs.settings).tables["history"]
    record = result.backtest(history, inputs.settings, inputs.synthetic)
    terminal.show_backtest(record, result.store_backtest(storage, record), json)


@app.command(sort_key=14)
def simulate(*, out: Path, draws: int = 200, json: Json = False) -> None:
    """Reproduce the paper's simulation study, as figures and CSV.

    Args:
        out: The folder to write to.
        draws: Random problems for each scenario; 200 if not given.
    """
    from refmatch.simulation.files import write_study

    summary, files = write_study(out, draws)
    if json:
        terminal.show_json({"files": list(map(str, files)), "summary": summary.to_dict("records")})
    else:
        terminal.show([summary.to_string(index=False, float_format="{:.2f}".format)])
        terminal.show(f"Wrote {file}" for file in files)


def main(arguments: list[str] | None = None) -> int:
    try:
        with progress.reporting_to(terminal.Progress()):
            app(arguments, exit_on_error=False)
        sys.stdout.flush()
    except CycloptsError:
        return EXIT_CODES[InputError]
    except RefmatchError as error:
        terminal.show_error(error)
        return next(code for kind, code in EXIT_CODES.items() if isinstance(error, kind))
    except KeyboardInterrupt:
        terminal.tell(["Interrupted. A run is published whole or not at all; see `refmatch runs`."])
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        sys.stdout = None
    return 0
