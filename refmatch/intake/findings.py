"""What is wrong with the input or was reinterpreted, where it is, and how to fix it."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple, TypedDict, Unpack

from refmatch.common.wording import counted, listed
from refmatch.errors import InputError

# A note says what reading skipped or reinterpreted, and asks for nothing.
Severity = Literal["error", "warning", "note"]


class Where(TypedDict, total=False):
    row: int | None
    column: str | None
    value: str | None
    times: int


class Details(Where, total=False):
    suggestion: str | None
    read_as: str
    alias: str | None


@dataclass(frozen=True)
class Finding:
    """`problem` and `fix` never quote a cell, so they may be logged. `value` may be personal."""

    file: str
    problem: str
    fix: str
    severity: Severity = "error"
    row: int | None = None  # as a spreadsheet numbers it
    column: str | None = None
    value: str | None = None
    suggestion: str | None = None
    read_as: str | None = None  # what the value was taken for; empty for a blank
    times: int = 1  # the first place stands for this many
    alias: str | None = None  # the line of [aliases] that would make the value known

    def __str__(self) -> str:
        place = [self.file]
        place += [f"row {self.row}"] if self.row else []
        place += [f"column {self.column}"] if self.column else []
        what = f"{self.problem}: {_quoted(self.value[:200])}" if self.value else self.problem
        if self.read_as is not None:
            what += f" is read as {_quoted(self.read_as) if self.read_as else 'blank'}"
        what += f" (first of {self.times:,})" if self.times > 1 and self.row else ""
        sentences = [f"{', '.join(place)}: {what}."]
        sentences += [f"Did you mean {_quoted(self.suggestion)}?"] if self.suggestion else []
        return " ".join(filter(None, [*sentences, self.fix, self.alias]))


@dataclass(frozen=True)
class Log:
    """Gathers what is found in one file."""

    file: str
    findings: list[Finding] = field(default_factory=list)

    def note(self, problem: str, **details: Unpack[Details]) -> None:
        self.findings.append(Finding(self.file, problem, "", "note", **details))

    def warn(self, problem: str, fix: str, **details: Unpack[Details]) -> None:
        self.findings.append(Finding(self.file, problem, fix, "warning", **details))

    def error(self, problem: str, fix: str, **details: Unpack[Details]) -> None:
        self.findings.append(Finding(self.file, problem, fix, "error", **details))

    def refusal(self, problem: str, fix: str, **details: Unpack[Details]) -> "TableError":
        """An error after which the file cannot be read further."""
        self.error(problem, fix, **details)
        return TableError(self.findings)


ALIAS_FIX = "Spell it as in capacities, or put this line under [aliases] in the settings:"


def alias_line(spelling: str, location: str | None) -> str:
    return f"{_quoted(spelling)} = {_quoted(location or 'its name in capacities')}"


def _quoted(text: str) -> str:
    """With no character that a terminal would act on, and valid as TOML."""
    return json.dumps(text, ensure_ascii=not text.isprintable())


def in_reading_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: (finding.file, finding.row or 0))


class BrokenRule(NamedTuple):
    """One rule in one file, with counts and rows but no values, so it may be logged."""

    file: str
    rows: list[int]
    problem: str
    times: int
    fix: str

    def __str__(self) -> str:
        rows = self.rows
        place = f", {'row' if len(rows) == 1 else 'rows'} {listed(rows, most=5)}" if rows else ""
        times = f" ({self.times:,} times)" if self.times > 1 else ""
        return f"{self.file}{place}: {self.problem}{times}. {self.fix}".rstrip()


def broken_rules(findings: Iterable[Finding]) -> Iterator[BrokenRule]:
    def rule(finding: Finding) -> tuple[str, str, str]:
        return finding.file, finding.problem, finding.fix

    for (file, problem, fix), group in groupby(sorted(findings, key=rule), key=rule):
        same = list(group)
        rows = sorted({finding.row for finding in same if finding.row})
        fix = "`refmatch check` gives the alias to add." if fix == ALIAS_FIX else fix
        yield BrokenRule(file, rows, problem, sum(finding.times for finding in same), fix)


def summarise(findings: Iterable[Finding]) -> list[str]:
    return list(map(str, broken_rules(findings)))


class TableError(InputError):
    """The tables break their rules. The message sums up; the details give each place and value."""

    findings: tuple[Finding, ...] = ()

    def __init__(self, findings: Sequence[Finding]) -> None:
        errors = [finding for finding in findings if finding.severity == "error"]
        headline = f"The input has {counted(len(errors), 'problem')}."
        super().__init__("\n".join([headline, *summarise(errors)]), map(str, errors))
        self.headline = headline
        self.findings = tuple(findings)
