"""Tables read from text, with no workspace."""

from expectations.validation import VALIDATOR
from refmatch.domain.register import Register
from refmatch.intake.context import Context
from refmatch.intake.inbox import Inbox
from refmatch.intake.reading import read_tables
from refmatch.models.training import train
from refmatch.pipeline.prepare import prepare
from refmatch.pipeline.snapshot import Snapshot
from refmatch.pipeline.training import finished_model
from refmatch.settings import Settings


def as_files(texts):
    """A table's name stands for its CSV file, and None for no file."""
    return {
        name if "." in name else f"{name}.csv": text.encode() if isinstance(text, str) else text
        for name, text in texts.items()
        if text is not None
    }


def read(texts, settings=None, **known):
    """The tables and the findings."""
    return read_tables(as_files(texts), Context(Settings.model_validate(settings or {}), **known))


def cells(table, *columns):
    """Rows of text. A matrix's cells are numbers, or None for a blank."""
    both = table.cells.join(table.matrix.astype(object).where(table.matrix.notna(), None))
    return both[list(columns) or list(both)].to_numpy().tolist()


def snapshot_of(texts, settings=None, model=None, others=(), quarter="2026Q3"):
    """Of a workspace that has published nothing."""
    inbox = Inbox(as_files(texts), tuple(others))
    return Snapshot(settings or Settings(), inbox, quarter, Register(), model)


def prepared(texts, settings=None, model=None, **more):
    return prepare(snapshot_of(texts, settings, model, **more), VALIDATOR)


def trained(history, settings):
    """A model of a history's text, which is read as training reads it."""
    table = read({"history": history}, {"model": settings.model_dump()})[0]["history"]
    return finished_model(train(table, "", settings), {})


def problems(findings, severity="error"):
    return [finding for finding in findings if finding.severity == severity]


def the_error(findings):
    (error,) = problems(findings)
    assert error.fix
    return error
