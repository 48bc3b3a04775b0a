"""This writes a suite's results in Great Expectations' own form, to be stored.

Great Expectations' results quote cells, and carry a time and random ids. A record is therefore
built afresh from what is known to be safe, and the same input always gives the same record.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from great_expectations import __version__
from great_expectations.core import ExpectationValidationResult
from great_expectations.expectations import Expectation

from refmatch.intake.findings import Finding, Severity

Record = dict[str, Any]

# Great Expectations has its own word for each severity.
SEVERITIES: dict[str, Severity] = {"critical": "error", "warning": "warning", "info": "note"}
# These arguments name the columns that an expectation is about.
COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")

# These say how to run an expectation or where it came from, and not what it expects.
_NOT_ARGUMENTS = {"id", "meta", "notes", "description", "severity", "rendered_content"}
# This is how Great Expectations writes an argument whose value is kept elsewhere.
_WITHHELD = {"$PARAMETER": "withheld"}
# These cannot be written so, and are left out.
_CONDITION = ("row_condition", "condition_parser")


def arguments_of(expectation: Expectation) -> dict[str, Any]:
    """Return the arguments that an expectation was given."""
    given = sorted(expectation.__fields_set__ - _NOT_ARGUMENTS)
    return {name: value for name in given if (value := getattr(expectation, name)) is not None}


def columns_named(expectation: Expectation) -> list[str]:
    """List the columns that an expectation is about."""
    named = [getattr(expectation, name, None) for name in COLUMN_ARGUMENTS]
    return [
        column
        for one in filter(None, named)
        for column in ([one] if isinstance(one, str) else list(one))
    ]


def rule_record(
    expectation: Expectation,
    result: ExpectationValidationResult,
    found: Sequence[Finding],
    *,
    checks_for: str,
    severity: Severity,
    size: int | None = None,
) -> Record:
    """Record one rule. `size` counts the cells, if the rule saw only those that decide it."""
    arguments = arguments_of(expectation)
    return {
        "success": bool(result.success) and not found,
        "expectation_config": {
            "type": expectation.expectation_type,
            "kwargs": {
                name: value if _is_impersonal(name, value) else _WITHHELD
                for name, value in arguments.items()
                if name not in _CONDITION
            },
            "meta": {"checks_for": checks_for, "has_row_condition": "row_condition" in arguments},
            "severity": next(word for word, ours in SEVERITIES.items() if ours == severity),
        },
        "result": {
            "element_count": size or result.result.get("element_count"),
            "unexpected_count": max(len(found), result.result.get("unexpected_count") or 0),
            "unexpected_index_list": sorted({finding.row for finding in found if finding.row}),
        },
    }


def suite_record(name: str, rules: Sequence[Record], meta: Mapping[str, str]) -> Record:
    """Record a whole suite, from the records of its rules."""
    passed = sum(rule["success"] for rule in rules)
    return {
        "suite_name": name,
        "success": passed == len(rules),
        "statistics": {
            "evaluated_expectations": len(rules),
            "successful_expectations": passed,
            "unsuccessful_expectations": len(rules) - passed,
            "success_percent": 100 * passed / len(rules) if rules else None,
        },
        "meta": {"great_expectations_version": __version__, **meta},
        "results": list(rules),
    }


def _is_impersonal(name: str, value: object) -> bool:
    """Allow a column's name, a switch or a bound. Any text, date or list may be a family's."""
    return name in COLUMN_ARGUMENTS or (isinstance(value, int | float) and math.isfinite(value))
