"""report.html: one page that needs no network and names no family."""

import re
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from refmatch.archive.runs import RunManifest
from refmatch.models.record import ModelRecord
from refmatch.placement.allocation import Placement
from refmatch.report.charts import Panel, draw
from refmatch.wording import counted


@dataclass(frozen=True)
class LocationUse:
    name: str
    capacity: int
    by_choice: int
    by_score: int


def render_report(
    manifest: RunManifest,
    placement: Placement,
    sweep: pd.DataFrame,
    model: ModelRecord | None,
    *,
    draft: bool,
) -> bytes:
    summary, binary = manifest.summary, bool(model and model.binary)
    panels = [Panel("mean_score", "Mean score", float(summary.mean_score), is_share=False)]
    if summary.top3_share is not None:
        panels.insert(0, Panel("top3_share", "Given a top-3 choice", summary.top3_share, True))

    templates = Environment(
        loader=PackageLoader("refmatch.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["counted"] = counted
    templates.filters["number"] = "{:,}".format
    templates.filters["percent"] = lambda share: "" if pd.isna(share) else f"{share:.1%}"
    templates.filters["score"] = _as_percentage if binary else str
    page = templates.get_template("report.html").render(
        run=manifest,
        summary=summary,
        model=model,
        draft=draft,
        sweep=sweep.to_dict("records"),
        panels={panel.column: draw(panel, sweep, float(summary.g), binary) for panel in panels},
        ranks=_ranks_received(placement),
        locations=_use_of_capacity(placement),
    )
    return page.encode()


def _as_percentage(score: str) -> str:
    """Rounded down, like every score shown, so that a g copied from the page can be met."""
    return f"{Decimal(score).quantize(Decimal('0.001'), ROUND_FLOOR):.1%}"


def _ranks_received(placement: Placement) -> dict[str, int]:
    """Placed cases that ranked something, by the rank that they received."""
    received = placement.outcome.ranks[placement.start.ranked]
    held, *granted = np.bincount(
        received, minlength=placement.quarter.choices.shape[1] + 1
    ).tolist()
    ranks = {f"Choice {rank}": count for rank, count in enumerate(granted[:10], start=1)}
    if len(granted) > 10:
        ranks["A later choice"] = sum(granted[10:])
    return ranks | {"None: held": held}


def _use_of_capacity(placement: Placement) -> list[LocationUse]:
    quarter, outcome = placement.quarter, placement.outcome
    by_choice, by_score = (
        np.bincount(outcome.locations[cases], minlength=len(quarter.locations)).tolist()
        for cases in (outcome.ranks > 0, outcome.held)
    )
    uses = map(LocationUse, quarter.locations, quarter.capacities.tolist(), by_choice, by_score)
    return sorted(uses, key=lambda use: _natural(use.name))


def _natural(name: str) -> str:
    """A sort key that puts Site 2 before Site 10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())
