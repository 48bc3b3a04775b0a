"""The rules for the history that a model is trained on."""

from collections.abc import Iterator

import great_expectations.expectations as gxe
import numpy as np

from expectations import rules
from expectations.codes import coded_numbers
from expectations.suite import Rule, Suite, numbers_of, rows_of
from refmatch.intake.table import Table
from refmatch.models.features import numeric_features
from refmatch.settings import ModelSettings

# A code such as 99 for "unknown" must not turn a yes-or-no outcome into an amount.
_BINARY_SHARE = 0.95
_FLAGS = ("out_migrated", "free_case")


def history_suites(history: Table, settings: ModelSettings) -> Iterator[Suite]:
    fix = "Add it, or correct its name under [model] in the settings."
    named = [rules.feature_exists(column, fix) for column in (settings.outcome, *settings.features)]
    keys = [*rules.identifier("case_id"), *rules.identifier("location"), rules.unique("person_id")]
    yield Suite(rows_of(history), [rules.has_rows(), *keys, *named])

    numeric = numeric_features(history, settings.features)
    varies = Rule(
        gxe.ExpectColumnUniqueValueCountToBeBetween(column=settings.outcome, min_value=2),
        "the outcome does not vary, so nothing can be learnt from it",
        "Check the export, and the outcome named under [model] in the settings.",
    )
    view = numbers_of(history, [settings.outcome, "age", *numeric, *_FLAGS])
    outcome = rules.numeric(settings.outcome, "outcome")
    known = view.frame.filter([settings.outcome]).dropna().to_numpy()
    is_binary = known.size and np.isin(known, (0, 1)).mean() >= _BINARY_SHARE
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
