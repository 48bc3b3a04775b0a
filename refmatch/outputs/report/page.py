"""This writes the report: one page that needs no network and names no family."""

from base64 import b64encode
from decimal import Decimal
from hashlib import sha256
from importlib.resources import files

import pandas as pd

from refmatch.archive.manifests import RunManifest
from refmatch.archive.registers import Outlook
from refmatch.archive.seeds import SEED_SOURCES, seed_source
from refmatch.common.pages import templates_of
from refmatch.common.shell import command_line
from refmatch.common.wording import counted
from refmatch.domain.quotas import amount_text
from refmatch.mechanism.arithmetic import rounded_up, six_decimals
from refmatch.models.record import ModelRecord
from refmatch.outputs.report import breakdowns, groups
from refmatch.outputs.report.advice import few_choices, verdict
from refmatch.outputs.report.charts import draw_panels, is_off_scale
from refmatch.outputs.report.correlations import correlations
from refmatch.outputs.report.limits import limits_in_use
from refmatch.outputs.report.scale import scale_for
from refmatch.outputs.report.stops import trade_off
from refmatch.outputs.report.year import YearSoFar
from refmatch.placement.comparison import Comparison
from refmatch.placement.placement import Placement


def render_report(
    manifest: RunManifest,
    placement: Placement,
    sweep: pd.DataFrame,
    comparison: Comparison | None,
    model: ModelRecord | None,
    outlook: Outlook,
    year: YearSoFar,
    *,
    draft: bool,
) -> bytes:
    binary = bool(model and model.binary)
    trade = trade_off(placement, sweep, comparison)
    scale = scale_for(trade, binary)
    threshold_is = "proposed" if draft else "chosen"
    panels, script = {}, None
    if trade and trade.exists:
        panels = draw_panels(trade, binary)
        script = _script()
    templates = templates_of("refmatch.outputs.report")
    templates.filters["percent"] = lambda share: "" if pd.isna(share) else f"{share:.1%}"
    templates.filters["whole_percent"] = "{:.0%}".format
    templates.filters["for_shell"] = lambda word: command_line([word])
    templates.filters["score"] = scale.score
    templates.filters["score_change"] = scale.change
    templates.filters["families"] = lambda count: f"{count:,} famil{'y' if count == 1 else 'ies'}"
    templates.filters["mean"] = lambda total: six_decimals(total, manifest.totals.cases_in_mean)
    templates.filters["mean_at_most"] = lambda gap: rounded_up(gap, manifest.totals.cases_in_mean)
    templates.filters["mean_of"] = six_decimals
    templates.filters["amount"] = lambda one: (
        "" if one is None else f"{Decimal(amount_text(one)):,f}"
    )
    choice = "inferred preference" if manifest.summary.inferred else "choice"
    shared = {
        "run": manifest,
        "summary": manifest.summary,
        "model": model,
        "draft": draft,
        "synthetic": manifest.synthetic,
        "choice": choice,
        "rule": placement.rule,
        "outlook": outlook,
        "year": year,
        "limits": limits_in_use(placement),
        "undecided_rows": int((sweep["undecided"] > 0).sum()),
        "warned": [*manifest.warnings, *_about_needs(placement)],
        "seed_source": SEED_SOURCES[seed_source(manifest.seed_drawn)],
    }
    if manifest.amendment:
        # A round has few families, so any breakdown of it would tell how one of them fared.
        batch, page = placement.batch, templates.get_template("amendment.html")
        stayed = sum(bool(row.location) for row in batch.kept.values())
        return page.render(
            shared, comparison=None, stayed=stayed, released=len(batch.released)
        ).encode()
    page = templates.get_template("report.html")
    free = comparison.free if comparison else placement.outcome  # with no mean, no g applies
    other = comparison.other.outcome if comparison and comparison.other else None
    return page.render(
        shared,
        correlations=correlations(placement),
        groups={
            column: groups.by_column(placement, free, column)
            for column in manifest.settings["report"]["groups"]
        },
        trade=trade,
        comparison=comparison,
        verdict=verdict(trade, choice) if trade else [],
        advice=few_choices(trade, manifest.summary.inferred),
        threshold_is=threshold_is,
        panels=panels,
        off_scale=bool(trade and is_off_scale(trade)),
        script=script,
        best_mean="best mean found" if manifest.summary.g_max_bound else "best possible mean",
        override_cost_is_proven=placement.override_cost_is_proven,
        restricted=breakdowns.restricted_by_needs(placement),
        ranks=breakdowns.ranks_received(placement),
        locations=breakdowns.use_of_capacity(placement),
        sizes=groups.by_family_size(placement, free),
        turns=groups.by_turn(placement, free, other) if trade else [],
    ).encode()


def _about_needs(placement: Placement) -> list[str]:
    """Count the needs that no location offers. Their words may describe one family, so stay out."""
    if not (unmet := placement.batch.unmet_needs):
        return []
    return [
        f"The families have {counted(len(unmet), 'need')} that no location offers, perhaps through "
        "a misspelling. `refmatch run --dry-run` names each on the terminal."
    ]


def _script() -> dict[str, str]:
    """Return the slider's code, and the hash by which the page's policy allows it alone."""
    code = files("refmatch.outputs.report").joinpath("templates/slider.js").read_text("utf-8")
    return {"code": code, "sha256": b64encode(sha256(code.encode()).digest()).decode()}
