"""These commands read and check the archive."""

from pathlib import Path
from typing import TYPE_CHECKING

from flows.cli import audit_terminal, terminal
from flows.cli.app import Json, Run, Workspace, app
from refmatch.errors import ArchiveError, InputError
from refmatch.storage import open_storage

if TYPE_CHECKING:
    from refmatch.audit.explanation.pages import Document


@app.command(sort_key=8)
def runs(workspace: Workspace, /, *, json: Json = False) -> None:
    """List the published runs."""
    from refmatch.archive.runs import reason_as_typed, run_ledger
    from refmatch.storage.workspace import open_workspace

    ledger = run_ledger(storage := open_workspace(workspace))
    typed = [
        one.model_copy(update={"reason": reason_as_typed(storage, one)}) for one in ledger.entries
    ]
    audit_terminal.show_runs(typed, ledger.erasures, json)


@app.command(sort_key=9)
def fetch(workspace: Workspace, run: Run, /, *, out: Path, json: Json = False) -> None:
    """Copy a published run, checking every file against its hash.

    Args:
        out: The folder to put the run's files in.
    """
    from refmatch.archive.runs import entry_named, fetch_run, run_ledger
    from refmatch.storage.workspace import open_workspace

    storage = open_workspace(workspace)
    entry = entry_named(run_ledger(storage), run)
    files = fetch_run(storage, entry, out)
    if json:
        terminal.show_json({"run": entry.name, "out": str(out.resolve()), "files": files})
    else:
        terminal.show([f"Copied {entry.name} to {out}: {len(files)} files."])


@app.command(sort_key=9.5)
def offices(workspace: Workspace, run: Run, /, *, out: Path, json: Json = False) -> None:
    """Write a workbook for each office, with its own families and what changed for it.

    Args:
        out: The folder to put the workbooks in.
    """
    from refmatch.pipeline.offices import write_office_files
    from refmatch.storage.workspace import open_workspace

    name, files = write_office_files(open_workspace(workspace), run, out)
    if json:
        terminal.show_json({"run": name, "out": str(out.resolve()), "files": files})
    else:
        terminal.show(f"Wrote {out / file}" for file in files)


@app.command(sort_key=10)
def diff(workspace: Workspace, before: Run, after: Run, /, *, json: Json = False) -> None:
    """Show which inputs changed between two runs, and which cases moved."""
    from refmatch.archive.runs import entry_named, open_run, run_ledger
    from refmatch.audit.difference import difference
    from refmatch.storage.workspace import open_workspace

    storage = open_workspace(workspace)
    ledger = run_ledger(storage)
    old, new = (entry_named(ledger, name) for name in (before, after))
    found = difference(open_run(storage, old), open_run(storage, new))
    audit_terminal.show_difference(old.name, new.name, found, json)


@app.command(sort_key=11)
def explain(
    workspace: Workspace,
    run: Run,
    case: str,
    /,
    *,
    out: Path | None = None,
    translations: Path | None = None,
    language: str | None = None,
    json: Json = False,
) -> None:
    """Say why one family went where it went, in words to read to it.

    Args:
        case: The family's case id.
        out: Also write a printable page to this file, such as 007.html.
        translations: The translations.csv that `refmatch forms` wrote, filled in.
        language: The code of one of its languages, such as ar.
    """
    from refmatch.audit.explanation import statement
    from refmatch.storage.workspace import open_workspace

    found = statement.explain(open_workspace(workspace), run, case)
    _show_document(found, translations, language, out, json)


@app.command(name="case", sort_key=11.1)
def case_history(
    workspace: Workspace,
    case: str,
    /,
    *,
    out: Path | None = None,
    translations: Path | None = None,
    language: str | None = None,
    json: Json = False,
) -> None:
    """Say where one family stands, what has happened to it, and all that is held on it.

    Args:
        case: The family's case id.
        out: Also write a printable page to this file, such as 007.html.
        translations: The translations.csv that `refmatch forms` wrote, filled in.
        language: The code of one of its languages, such as ar.
    """
    from refmatch.audit.explanation.story import story_of
    from refmatch.storage.workspace import open_workspace

    _show_document(story_of(open_workspace(workspace), case), translations, language, out, json)


def _show_document(
    found: "Document", file: Path | None, code: str | None, out: Path | None, as_json: bool
) -> None:
    from refmatch.outputs.languages.translations import read_translations
    from refmatch.storage.local import copy_out

    translations = read_translations(file)
    language = translations.language(code)
    terminal.warn([*translations.warnings, *translations.untranslated(language, found.keys_used())])
    if out:
        if out.is_dir():
            raise InputError(f"{out} is a folder. Give a file as --out, such as page.html.")
        copy_out({out.name: found.as_page(language)}, out.parent)
        terminal.tell([f"Wrote {out}"])
    if as_json:
        terminal.show_json(found.as_json(language))
    else:
        terminal.show(found.as_lines(language))


@app.command(sort_key=11.2)
def register(workspace: Workspace, /, *, json: Json = False) -> None:
    """Print where every family stands, as CSV."""
    from refmatch.audit.standings import register_rows
    from refmatch.storage.workspace import open_workspace

    audit_terminal.show_register(register_rows(open_workspace(workspace)), json)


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

    verdict = verification.verify(open_storage(path), literal=literal, expect=expect)
    audit_terminal.show_verdict(verdict, json)
    if verdict.failures:
        raise ArchiveError("Verification failed.", verdict.failures)
