"""What is wrong with the input or was reinterpreted, where it is, and how to fix it."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal, NamedTuple, TypedDict, Unpack

from refmatch.common.wording import counted, listed
from refmatch.errors import InputError
from refmatch.intake.screenful import count_causes, screenful

# A note says what reading skipped or reinterpreted, and asks for nothing.
Severity = Literal["error", "warning", "note"]

# A terminal shows this many characters of a value, and JSON has the rest.
_LONGEST_VALUE = 200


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
    alias: str | None = None  # the line to paste into the settings, which `fix` introduces

    def __str__(self) -> str:
        return self.described()

    def described(self, elsewhere: str = "") -> str:
        """Write the finding for a terminal. `elsewhere` says where else its cause shows."""
        place = [self.file]
        place += [f"row {self.row}"] if self.row else []
        place += [f"column {self.column}"] if self.column else []
        value = self.value or ""
        what = f"{self.problem}: {_quoted(value[:_LONGEST_VALUE])}" if value else self.problem
        is_cut = len(value) > _LONGEST_VALUE
        what += "..." if is_cut else ""
        if self.read_as is not None:
            what += f" is read as {_quoted(self.read_as) if self.read_as else 'blank'}"
        if self.times > 1 and (self.row or elsewhere):
            what += f" (first of {self.times:,}{'; ' if elsewhere else ''}{elsewhere})"
        elif self.times > 1 and is_cut:
            what += f" ({self.times:,} in all)"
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


def setting_line(name: str, headers: Sequence[str]) -> str:
    """Write the line of [columns.*] that gives our column a header, or the sum of several."""
    quoted = ", ".join(map(_quoted, headers))
    return f"{name} = {quoted}" if len(headers) == 1 else f"{name} = [{quoted}]"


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
        if fix.endswith(":") and same[0].alias:  # the line quotes the file, so it is not logged
            fix = f"{fix} `refmatch check` gives the line."
        yield BrokenRule(file, rows, problem, sum(finding.times for finding in same), fix)


def summarise(findings: Iterable[Finding]) -> list[str]:
    return list(map(str, broken_rules(findings)))


class TableError(InputError):
    """The tables break their rules. The message sums up, and the details give a screenful."""

    findings: tuple[Finding, ...] = ()

    def __init__(self, findings: Sequence[Finding]) -> None:
        errors = [finding for finding in findings if finding.severity == "error"]
        causes, (messages, rest) = count_causes(errors), screenful(errors)
        places = f", in {len(errors):,} places" if len(errors) > causes else ""
        headline = f"The input has {counted(causes, 'problem')}{places}."
        details = [*(message.text for message in messages), *rest]
        super().__init__("\n".join([headline, *summarise(errors)]), details)
        self.headline = headline
        self.findings = tuple(findings)
