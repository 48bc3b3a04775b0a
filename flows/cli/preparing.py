"""These commands make a workspace and get a quarter ready."""

from pathlib import Path

from flows.cli import terminal
from flows.cli.app import Json, Quarter, Workspace, app
from refmatch.errors import InputError
from refmatch.storage import open_storage


@app.command(sort_key=2)
def init(workspace: Workspace, /) -> None:
    """Write commented settings and empty templates."""
    from refmatch.examples.starter.blank import write_blank_workspace

    storage = open_storage(workspace)
    written = write_blank_workspace(storage)
    terminal.show(
        f"{'Wrote' if new else 'Kept'} {storage.address(key)}" for key, new in written.items()
    )
    terminal.tell(["Next, put a quarter's tables in the inbox and run `refmatch check`."])


@app.command(sort_key=3)
def check(
    workspace: Workspace, quarter: Quarter, /, *, amend: bool = False, json: Json = False
) -> None:
    """Validate a quarter's inbox and show its problems and how each file was read.

    Args:
        amend: Judge the tables as an amendment of the published quarter would.
        json: Print every problem and note, each in its place, as JSON.
    """
    from refmatch.intake.findings import TableError
    from refmatch.pipeline.snapshot import snapshot_of_quarter
    from refmatch.settings import Options

    snapshot = snapshot_of_quarter(open_storage(workspace), quarter, Options(), amending=amend)
    from expectations.validation import VALIDATOR
    from refmatch.pipeline.validate import validate_quarter

    try:
        valid, _ = validate_quarter(snapshot, VALIDATOR)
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
    amend: bool = False,
    json: Json = False,
) -> None:
    """Write a form, a workbook and a sheet for each family, to collect choices with.

    Args:
        out: The folder to write to.
        translations: The translations.csv that this command wrote, with a column for each language.
        amend: Ask only the families that an amendment would place, about the seats that are left.
    """
    from expectations.validation import VALIDATOR
    from refmatch.common.wording import counted
    from refmatch.pipeline.forms import write_forms

    storage = open_storage(workspace)
    files, cases, warnings = write_forms(
        storage, quarter, out, translations, VALIDATOR, amending=amend
    )
    terminal.warn(warnings)
    if json:
        result = {"out": str(out.resolve()), "files": files, "cases": cases, "warnings": warnings}
        terminal.show_json(result)
    else:
        terminal.show(f"Wrote {out / file}" for file in files)
        terminal.tell([f"They ask {counted(cases, 'case')}. Put the answers in inbox/{quarter}/."])
