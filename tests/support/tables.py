"""Tables read from text, with no workspace."""

from refmatch.intake.columns import Context
from refmatch.intake.reading import read_tables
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
    return table.cells[list(columns) or list(table.cells)].to_numpy().tolist()


def problems(findings, severity="error"):
    return [finding for finding in findings if finding.severity == severity]


def the_error(findings):
    (error,) = problems(findings)
    assert error.fix
    return error
