"""This reads a suite's JSON. Great Expectations' own loader would skip a rule it does not know."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import great_expectations.expectations as gxe
from great_expectations.exceptions import ExpectationNotFoundError
from great_expectations.expectations import Expectation
from great_expectations.expectations.expectation_configuration import ExpectationConfiguration
from great_expectations.expectations.registry import get_expectation_impl

from expectations.records import SEVERITIES
from refmatch.common.wording import nearest
from refmatch.intake.findings import Log, Severity

_SUITE_KEYS = ("name", "id", "expectations", "suite_parameters", "meta", "notes")
# The findings need every row at fault, whatever a suite says of how to run it.
_HOW_TO_RUN = ("result_format", "catch_exceptions", "batch_id")
_FORM = 'Write {"name": "...", "expectations": [{"type": "expect_...", "kwargs": {...}}]}.'


@dataclass(frozen=True)
class AgencyRule:
    number: int  # its place in the suite, from 1
    expectation: Expectation
    severity: Severity
    wording: str  # its description or its arguments, which may name a family


@dataclass(frozen=True)
class AgencySuite:
    name: str
    rules: list[AgencyRule]


def load_suite(log: Log, data: bytes) -> AgencySuite | None:
    """Return the suite, or None if it is broken. The log then has each cause."""
    try:
        written = json.loads(data, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, character {error.colno}"
        log.error(f"the suite is not valid JSON at {where}", "Correct it.", value=error.msg)
        return None
    except (ValueError, RecursionError) as error:
        fix = "Save it as UTF-8, and give each key once."
        log.error("the suite is not valid JSON", fix, value=str(error))
        return None
    if not _is_suite(log, written):
        return None
    parameters = written.get("suite_parameters") or {}
    rules = [_rule(log, n, one, parameters) for n, one in enumerate(written["expectations"], 1)]
    if not rules:
        log.warn("the suite has no expectations", "Add one, or remove the file.")
    if None in rules:
        return None
    return AgencySuite(written.get("name") or log.file, list(filter(None, rules)))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if len(set(keys)) < len(keys):
        raise ValueError(f"{max(keys, key=keys.count)} is given twice")
    return dict(pairs)


def _is_suite(log: Log, written: Any) -> bool:
    problem = "the file is not a suite in the form of Great Expectations 1"
    if isinstance(written, dict) and (unknown := sorted(written.keys() - set(_SUITE_KEYS))):
        log.error(problem, _FORM, value=unknown[0], suggestion=nearest(unknown[0], _SUITE_KEYS))
        return False
    is_suite = (
        isinstance(written, dict)
        and isinstance(written.get("expectations"), list)
        and isinstance(written.get("name") or "", str)
        and isinstance(written.get("suite_parameters") or {}, dict)
    )
    if not is_suite:
        log.error(problem, _FORM)
    return is_suite


def _rule(log: Log, number: int, written: Any, parameters: Mapping[str, Any]) -> AgencyRule | None:
    if not (isinstance(written, dict) and isinstance(written.get("type"), str)):
        log.error(f"expectation {number} has no type", _FORM)
        return None
    try:
        get_expectation_impl(written["type"])
    except ExpectationNotFoundError:
        known = (getattr(kind, "expectation_type", "") for kind in vars(gxe).values())
        problem = f"expectation {number} is of a type that Great Expectations does not have"
        like = nearest(written["type"], known)
        log.error(problem, "Correct its type.", value=written["type"], suggestion=like)
        return None
    try:
        arguments = {
            name: _filled_in(value, parameters)
            for name, value in dict(written.get("kwargs") or {}).items()
            if name not in _HOW_TO_RUN
        }
        given: dict[str, Any] = written | {
            "kwargs": arguments,
            "id": None,
            "rendered_content": None,
        }
        expectation = ExpectationConfiguration(**given).to_domain_obj()
    except Exception as error:  # each expectation checks its arguments in its own way
        problem, fix = f"expectation {number} is not valid", "Correct its kwargs or its severity."
        log.error(problem, fix, value=" ".join(str(error).split()))
        return None
    if _mixes_kinds(arguments.get("value_set")):
        problem = f"expectation {number} lists both numbers and text, so only one kind could match"
        log.error(problem, "Put every value of its value_set in quotation marks, or none.")
        return None
    wording = written.get("description") or json.dumps(arguments, ensure_ascii=False)
    return AgencyRule(number, expectation, SEVERITIES[expectation.severity.value], str(wording))


def _mixes_kinds(values: Any) -> bool:
    if not isinstance(values, list):
        return False
    return len({isinstance(value, str) for value in values if value is not None}) > 1


def _filled_in(value: Any, parameters: Mapping[str, Any]) -> Any:
    """Put a suite parameter's value in its place."""
    if not (isinstance(value, dict) and "$PARAMETER" in value):
        return value
    if value["$PARAMETER"] not in parameters:
        raise ValueError(f"suite_parameters has no {value['$PARAMETER']}")
    return parameters[value["$PARAMETER"]]
