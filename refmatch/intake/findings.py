"""What is wrong with the input, where it is, and how to fix it."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from refmatch.errors import InputError
from refmatch.wording import counted, listed

Severity = Literal["error", "warning"]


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

    def __str__(self) -> str:
        place = [self.file]
        place += [f"row {self.row}"] if self.row else []
        place += [f"column {self.column}"] if self.column else []
        value = f": {json.dumps(self.value[:80], ensure_ascii=False)}" if self.value else ""
        suggestion = f' Did you mean "{self.suggestion}"?' if self.suggestion else ""
        return f"{', '.join(place)}: {self.problem}{value}.{suggestion} {self.fix}"


def in_reading_order(findings: Iterable[Finding]) -> list[Finding]:
    return sorted(findings, key=lambda finding: (finding.file, finding.row or 0))


def summarise(findings: Iterable[Finding]) -> list[str]:
    """A line for each rule broken in each file, with counts and rows but no values."""

    def rule(finding: Finding) -> tuple[str, str, str]:
        return finding.file, finding.problem, finding.fix

    lines = []
    for (file, problem, fix), group in groupby(sorted(findings, key=rule), key=rule):
        same = list(group)
        rows = sorted({finding.row for finding in same if finding.row})
        place = f", {'row' if len(rows) == 1 else 'rows'} {listed(rows, most=5)}" if rows else ""
        times = f" ({len(same):,} times)" if len(same) > 1 else ""
        lines.append(f"{file}{place}: {problem}{times}. {fix}")
    return lines


class TableError(InputError):
    """The tables break their rules. The message sums up; the details give each place and value."""

    findings: tuple[Finding, ...] = ()

    def __init__(self, findings: Sequence[Finding]) -> None:
        errors = [finding for finding in findings if finding.severity == "error"]
        headline = f"The input has {counted(len(errors), 'problem')}."
        super().__init__("\n".join([headline, *summarise(errors)]), map(str, errors))
        self.headline = headline
        self.findings = tuple(findings)
