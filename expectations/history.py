"""These are the rules for the history, to train on it or only to read its outcomes."""

from collections.abc import Iterator

import great_expectations.expectations as gxe
import numpy as np

from expectations import rules
from expectations.codes import coded_numbers
from expectations.suite import Rule, Suite, View, numbers_of, rows_of
from refmatch.intake.table import Table
from refmatch.models.features import numeric_features
from refmatch.settings import ModelSettings

# A code such as 99 for "unknown" must not turn a yes-or-no outcome into an amount.
_BINARY_SHARE = 0.95
_FLAGS = ("out_migrated", "free_case")


def history_suites(history: Table, settings: ModelSettings) -> Iterator[Suite]:
    columns = _columns(settings.outcome, *settings.features)
    yield Suite(rows_of(history), [rules.has_rows(), *columns])

    numeric = numeric_features(history, settings.features)
    varies = Rule(
        gxe.ExpectColumnUniqueValueCountToBeBetween(column=settings.outcome, min_value=2),
        "the outcome does not vary, so nothing can be learnt from it",
        "Check the export, and the outcome named under [model] in the settings.",
    )
    view = numbers_of(history, [settings.outcome, "age", *numeric, *_FLAGS])
    outcome = rules.numeric(settings.outcome, "outcome")
    is_binary = _is_binary(view, settings.outcome)
    if is_binary:
        outcome = Rule(
            gxe.ExpectColumnValuesToBeInSet(column=settings.outcome, value_set=[0, 1]),
            "the outcome is not 0 or 1, as nearly all the others are",
            "Correct it, or leave it blank if it is unknown.",
        )
    flags = [
        Rule(rules.among(name, [0, 1]), f"{name} is not yes, no or blank", "Correct it.")
        for name in _FLAGS
    ]
    yield Suite(view, [outcome, varies, *flags, *rules.person_numbers(numeric)])
    amounts = [] if is_binary else [settings.outcome]
    yield from coded_numbers(history, ["age", *numeric, *amounts])


def outcome_suites(history: Table, settings: ModelSettings) -> Iterator[Suite]:
    """Ask less than training does: no features, and outcomes that need not vary or be there yet."""
    yield Suite(rows_of(history), _columns(settings.outcome))
    view = numbers_of(history, [settings.outcome, "age"])
    outcome = rules.numeric(settings.outcome, "outcome")
    is_binary = _is_binary(view, settings.outcome)
    if is_binary:  # a family's one row may give its members' share
        outcome = Rule(
            gxe.ExpectColumnValuesToBeBetween(column=settings.outcome, min_value=0, max_value=1),
            "the outcome is not from 0 to 1, as nearly all the others are",
            "Correct it, or leave it blank if it is unknown.",
        )
    yield Suite(view, [outcome, *rules.person_numbers([])])
    yield from coded_numbers(history, ["age"] if is_binary else ["age", settings.outcome])


def _columns(*named: str) -> list[Rule]:
    fix = "Add it, or correct its name under [model] in the settings."
    keys = [*rules.identifier("case_id"), *rules.identifier("location"), rules.unique("person_id")]
    return [*keys, *(rules.feature_exists(column, fix) for column in named)]


def _is_binary(view: View, outcome: str) -> bool:
    known = view.frame.filter([outcome]).dropna().to_numpy()
    return bool(known.size and np.isin(known, (0, 1)).mean() >= _BINARY_SHARE)
