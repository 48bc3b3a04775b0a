"""Where a message advises a command, this prints it whole, ready to paste."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from flows.cli.terminal import Progress, says_yes, tell
from refmatch.common import progress
from refmatch.common.shell import command_line
from refmatch.errors import Amend, RefmatchError

if TYPE_CHECKING:
    from refmatch.archive.publishing import Receipt


@dataclass(frozen=True)
class Adviser(Progress):
    """This knows how the present command was given, so that the next can be given likewise."""

    workspace: str
    reason: str | None = None
    dry_run: bool = False

    def command_for(self, advice: Amend) -> str:
        """Write the amendment. Someone who was only looking must not publish by pasting it."""
        words = ["refmatch", "amend", self.workspace, advice.quarter, *advice.flags]
        words += ["--dry-run"] if self.dry_run else []
        return command_line([*words, f"--reason={self.reason or 'What has changed'}"])

    def agrees(self, cost: str, instead: Amend) -> bool:
        if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
            return True
        tell([cost, "If families have been told, amend it. That leaves them where they are:"])
        tell([f"  {self.command_for(instead)}"])
        return says_yes("Move them all the same?")

    @contextmanager
    def advising(self) -> Iterator[None]:
        """Answer the library's questions, and add the command that any error advises."""
        try:
            with progress.reporting_to(self):
                yield
        except RefmatchError as error:
            if error.advice:
                error.next_command = self.command_for(error.advice)
            raise

    def show_next_steps(self, receipt: "Receipt", flags: Mapping[str, str | None]) -> None:
        """Say what may follow a draft. `flags` are those that made it, with "" for a switch."""
        from refmatch.outputs.report.result import cost_lines

        if costs := cost_lines(receipt):
            refusal = receipt.refusal
            advice = refusal.advice if refusal else Amend(receipt.quarter)
            tell([*costs, *(f"  {line}" for line in (refusal.details if refusal else ()))])
            tell([f"  {self.command_for(advice)}"] if advice else [])
        if not receipt.draft_code:
            return
        if receipt.is_amendment:
            tell(["A planner must confirm this amendment. Read the report, then give this:"])
            words = ["refmatch", "amend", self.workspace, receipt.quarter]
        else:
            tell(["A planner must confirm g. Read the report, then give this, or another g:"])
            words = ["refmatch", "run", self.workspace, receipt.quarter, f"--g={receipt.summary.g}"]
        words += ["--draft", receipt.draft_code, "--reviewer", "Your name"]
        if self.reason or receipt.changes:
            words.append(f"--reason={self.reason or 'Why it is revised'}")
        words += [f"{k}={value}" if value else k for k, value in flags.items() if value is not None]
        tell([f"  {command_line(words)}"])
