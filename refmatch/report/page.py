"""report.html: one page that needs no network and names no family."""

from decimal import ROUND_FLOOR, Decimal

import pandas as pd

from refmatch.archive.runs import RunManifest, Summary
from refmatch.intake.table import Tables
from refmatch.mechanism.arithmetic import six_decimals
from refmatch.models.record import ModelRecord
from refmatch.pages import templates_of
from refmatch.placement.placement import Placement
from refmatch.report import breakdowns
from refmatch.report.charts import Panel, draw
from refmatch.report.correlations import correlations


def render_report(
    manifest: RunManifest,
    placement: Placement,
    sweep: pd.DataFrame,
    model: ModelRecord | None,
    tables: Tables,
    *,
    draft: bool,
) -> bytes:
    binary = bool(model and model.binary)
    templates = templates_of("refmatch.report")
    templates.filters["percent"] = lambda share: "" if pd.isna(share) else f"{share:.1%}"
    templates.filters["score"] = _as_percentage if binary else str
    templates.filters["mean"] = lambda total: six_decimals(total, manifest.totals.cases_in_mean)
    page = templates.get_template("report.html").render(
        run=manifest,
        summary=manifest.summary,
        model=model,
        draft=draft,
        synthetic=manifest.synthetic,
        choice="inferred preference" if manifest.summary.inferred else "choice",
        correlations=correlations(placement),
        groups={
            column: breakdowns.by_column(placement, tables["arrivals"], column)
            for column in manifest.settings["report"]["groups"]
        },
        sweep=sweep.to_dict("records"),
        panels=_panels(manifest.summary, sweep, binary),
        unmet_needs=placement.quarter.unmet_needs,
        restricted=breakdowns.restricted_by_needs(placement),
        ranks=breakdowns.ranks_received(placement),
        locations=breakdowns.use_of_capacity(placement),
        sizes=breakdowns.by_family_size(placement),
    )
    return page.encode()


def _panels(summary: Summary, sweep: pd.DataFrame, binary: bool) -> dict[str, str]:
    if summary.mean_score is None or summary.g is None:
        return {}
    panels = [Panel("mean_score", "Mean score", float(summary.mean_score), is_share=False)]
    if summary.top3_share is not None:
        label = "In the inferred top 3" if summary.inferred else "Given a top-3 choice"
        panels.insert(0, Panel("top3_share", label, summary.top3_share, True))
    return {panel.column: draw(panel, sweep, float(summary.g), binary) for panel in panels}


def _as_percentage(score: str) -> str:
    """Rounded down, like every score shown, so that a g copied from the page can be met."""
    return f"{Decimal(score).quantize(Decimal('0.001'), ROUND_FLOOR):.1%}"
