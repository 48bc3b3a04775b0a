"""A quarter's cases, capacities and choices as aligned arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from refmatch.intake.numbers import numbers
from refmatch.intake.table import Table, Tables, choice_columns
from refmatch.mechanism.arithmetic import Ints, Mask, to_millionths
from refmatch.mechanism.instance import NOWHERE
from refmatch.placement.scores import Scores, by_location
from refmatch.settings import PreferenceSettings
from refmatch.wording import counted


@dataclass(frozen=True)
class Quarter:
    """Cases and locations are each sorted by name."""

    cases: "pd.Index[str]"
    locations: "pd.Index[str]"
    capacities: Ints
    scores: Ints  # millionths, or INELIGIBLE for a blank
    allowed: Mask  # by the eligibility table
    in_mean: Mask
    choices: Ints
    warnings: tuple[str, ...]


def assemble_quarter(tables: Tables, scores: Scores, settings: PreferenceSettings) -> Quarter:
    cases, locations = scores.values.index, scores.values.columns
    capacities = tables["capacities"].cells.set_index("location").loc[locations, "capacity"]
    allowed = np.ones(scores.values.shape, bool)
    if "eligibility" in tables:
        listed = by_location(tables["eligibility"]) == 1
        allowed = listed.reindex(index=cases, columns=locations, fill_value=True).to_numpy(bool)
    choices, warnings = np.full((len(cases), 1), NOWHERE), list[str]()
    if "preferences" in tables:
        choices, warnings = _choices(tables["preferences"], cases, locations, settings.max_choices)
    return Quarter(
        cases=cases,
        locations=locations,
        capacities=numbers(capacities).astype(np.int64),
        scores=to_millionths(scores.values.to_numpy(np.float64)),
        allowed=allowed,
        in_mean=~cases.isin(scores.unscored),
        choices=choices,
        warnings=(*scores.warnings, *warnings),
    )


def _choices(
    preferences: Table, cases: "pd.Index[str]", locations: "pd.Index[str]", cap: int
) -> tuple[Ints, list[str]]:
    names = preferences.cells.set_index("case_id")[choice_columns(preferences)].reindex(cases)
    written = locations.get_indexer(pd.Index(names.to_numpy().ravel())).reshape(names.shape)
    blanks_last = np.argsort(written == NOWHERE, axis=1, kind="stable")
    choices = np.take_along_axis(written, blanks_last, axis=1)
    lengths = (choices != NOWHERE).sum(axis=1)

    warnings = []
    if with_gaps := int((choices != written).any(axis=1).sum()):
        warnings.append(
            f"{preferences.file}: later choices moved up past a blank in "
            f"{counted(with_gaps, 'list')}."
        )
    if cap and (too_long := int((lengths > cap).sum())):
        warnings.append(
            f"{preferences.file}: {counted(too_long, 'list')} cut to {cap}, the setting "
            "preferences.max_choices."
        )
    width = max(int(lengths.max()), 1)
    return choices[:, : min(width, cap or width)].astype(np.int64), warnings
