"""This takes the joined families to the figures that are stored and shown."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from refmatch.audit.outcomes.comparison import compare, figures_of, pairs_of
from refmatch.audit.outcomes.doubts import doubts
from refmatch.audit.outcomes.joining import Join
from refmatch.audit.outcomes.record import Counts, Figures, OutcomesRecord
from refmatch.domain.families import SMALLEST_GROUP


@dataclass(frozen=True)
class Outcomes:
    record: OutcomesRecord
    # These are the overall figures however few the families, so only a terminal may show them.
    overall: Figures | None

    def as_json(self) -> dict[str, object]:
        """Give the record with the overall figures at its top, which are null without a case."""
        figures = self.overall.model_dump(mode="json") if self.overall else {}
        return {
            "cases": self.record.counts.compared,
            "predicted": figures.get("predicted"),
            "observed": figures.get("observed"),
            "gap": figures.get("gap", dict.fromkeys(("value", "low", "high"))),
            "falls_short": bool(self.record.shortfalls),
            **self.record.model_dump(mode="json", exclude={"format_version", "overall", "spread"}),
        }


def outcomes_of(join: Join, groups: pd.DataFrame, synthetic: bool, warnings: list[str]) -> Outcomes:
    """`groups` has a row for each compared family. `warnings` are those of the validation."""
    families, binary, settings = join.families, join.is_binary, join.settings
    compared = join.compared
    away = families[families["status"] == "elsewhere"].dropna(subset="observed")
    missing = families.loc[families["status"] == "missing", "quarter"]
    counts = Counts.model_validate(families["status"].value_counts().to_dict())
    partial = int((~compared["is_whole"]).sum())
    overall, breakdowns = compare(compared, groups, binary)
    lacking = [name for name in settings.report.groups if overall and name not in groups]
    record = OutcomesRecord(
        outcome=settings.model.outcome,
        binary=binary,
        spread=_rough_spread(compared),
        as_of=join.today,
        due_months=settings.schedule.outcomes_due_months,
        runs=[run.name for run in join.published.register.runs],
        counts=counts,
        partial=partial,
        missing_by_quarter=missing.value_counts().sort_index().to_dict(),
        overall=overall,
        elsewhere=(
            figures_of("Living elsewhere", pairs_of(away, binary))
            if len(away) >= SMALLEST_GROUP
            else None
        ),
        breakdowns=breakdowns,
        supplied_scores=any(not join.published.predictions[case].model for case in compared.index),
        synthetic=synthetic,
        warnings=[*warnings, *doubts(join, counts, partial, lacking)],
    )
    if overall is None and len(compared):
        overall = figures_of("All", pairs_of(compared, binary))
    return Outcomes(record, overall)


def _rough_spread(compared: pd.DataFrame) -> float:
    """Give only the power of ten, since the spread of a few outcomes would tell of them."""
    spread = compared["observed"].std()
    return float(10 ** np.floor(np.log10(spread))) if spread > 1e-6 else 1.0
