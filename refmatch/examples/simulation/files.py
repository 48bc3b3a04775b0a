"""This writes the study's results as two tables and two figures."""

import io
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refmatch.common.charts import STYLE
from refmatch.common.csv_files import csv_bytes
from refmatch.errors import StorageError
from refmatch.examples.simulation.study import RHO_OP, RHO_P, simulate, summarise
from refmatch.mechanism.pacing import Rule

_TITLES = {"top10": "lists cut to the top 10", "whole": "whole lists"}
_ROWS = {"top3_share": "Share given a top-3 choice", "mean_score": "Mean score"}
_LINES = (("#1d5f8a", "-"), ("#b4470f", "--"), ("#2c7a4b", "-."))
_G_RANGE = (0.3, 0.85)


def write_study(out: Path, draws: int, rule: Rule = "priority") -> tuple[pd.DataFrame, list[Path]]:
    """Run the study and write its files, in place of any from an earlier one."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        curves = simulate(draws, rule=rule)
        files = _files(curves, draws, rule)
        for name, data in files.items():
            (out / name).write_bytes(data)
    except OSError as error:
        raise StorageError(f"Cannot write to {out}: {error.strerror}.") from None
    return summarise(curves, rule).round(6), [out / name for name in files]


def _files(curves: pd.DataFrame, draws: int, rule: Rule) -> dict[str, bytes]:
    files = {"summary.csv": csv_bytes(summarise(curves, rule)), "curves.csv": csv_bytes(curves)}
    for lists, words in _TITLES.items():
        words += ", paced rule" if rule == "paced" else ""
        title = f"Synthetic data, {words}: means of {draws:,} draws. A dot marks g_low."
        files[f"{lists}.png"] = _figure(curves[curves["lists"] == lists], title, rule)
    return files


def _figure(curves: pd.DataFrame, title: str, rule: Rule) -> bytes:
    with matplotlib.rc_context(STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(11, 7), layout="constrained")
        grid = figure.subplots(len(_ROWS), len(RHO_OP), sharex=True, sharey="row")
        for panels, (column, label) in zip(grid, _ROWS.items(), strict=True):
            for axes, rho_op in zip(panels, RHO_OP, strict=True):
                _panel(axes, curves[curves["rho_op"] == rho_op], column, rule)
            panels[0].set_ylabel(label)
        for top, bottom, rho_op in zip(*grid, RHO_OP, strict=True):
            top.set_title(rf"Tastes with scores: $\rho_{{op}}$ = {rho_op:g}", fontsize=11)
            bottom.set_xlabel("Threshold g")
        figure.suptitle(title)
        figure.legend(
            *grid[1, 0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=4,
            frameon=False,
        )
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
        return image.getvalue()


def _panel(axes: Axes, curves: pd.DataFrame, column: str, rule: Rule) -> None:
    for rho_p, (colour, dashes) in zip(RHO_P, _LINES, strict=True):
        curve = curves[curves["rho_p"] == rho_p]
        g, values = curve["g"].tolist(), curve[column].tolist()
        label = rf"Tastes alike: $\rho_p$ = {rho_p:g}"
        # Only under the priority rule does every g below g_low give the same.
        line = ([0, *g], [values[0], *values]) if rule == "priority" else (g, values)
        axes.plot(*line, dashes, color=colour, linewidth=1.8, label=label)
        axes.plot(g[0], values[0], "o", color=colour, markersize=5)
    if column == "mean_score":
        axes.plot(_G_RANGE, _G_RANGE, ":", color="grey", linewidth=1, label="Mean score = g")
    axes.set(xlim=_G_RANGE, ylim=_G_RANGE if column == "mean_score" else (0, 0.85))
    axes.grid(color="#d9dfe3", linewidth=0.6)
