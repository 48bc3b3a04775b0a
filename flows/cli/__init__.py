"""This is the `refmatch` command, which runs a subcommand and turns errors into exit codes."""

import sys

from cyclopts import CycloptsError

from flows.cli import auditing, demos, erasing, modelling, operating, placing, preparing, terminal  # noqa: F401
from flows.cli.app import app
from refmatch.common import progress
from refmatch.errors import ArchiveError, InfeasibleError, InputError, RefmatchError

EXIT_CODES = {InputError: 2, InfeasibleError: 3, ArchiveError: 4, RefmatchError: 1}


def main(arguments: list[str] | None = None) -> int:
    terminal.write_utf8()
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
