"""The rules for the history that a model is trained on."""

from collections.abc import Iterator

import great_expectations.expectations as gxe

from expectations import rules
from expectations.suite import Rule, Suite, numbers_of, rows_of
from refmatch.intake.table import Table
from refmatch.models.features import numeric_features
from refmatch.settings import ModelSettings


def history_suites(history: Table, settings: ModelSettings) -> Iterator[Suite]:
    fix = "Add it, or correct its name under [model] in the settings."
    named = [rules.exists(column, fix) for column in (settings.outcome, *settings.features)]
    keys = [*rules.identifier("case_id"), *rules.identifier("location"), rules.unique("person_id")]
    yield Suite(rows_of(history), [rules.has_rows(), *keys, *named])
    yield rules.spelt_exactly(history, ["person_id", "age"])

    numeric = numeric_features(history, settings.features)
    varies = Rule(
        gxe.ExpectColumnUniqueValueCountToBeBetween(column=settings.outcome, min_value=2),
        "the outcome does not vary, so nothing can be learnt from it",
        "Check the export, and the outcome named under [model] in the settings.",
    )
    yield Suite(
        numbers_of(history, [settings.outcome, "age", *numeric]),
        [rules.numeric(settings.outcome, "outcome"), varies, *rules.person_numbers(numeric)],
    )
