"""The paper's two panels, as SVG to put inside a page."""

import io
import re
from dataclasses import dataclass

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

_LINE, _BAND, _CHOSEN, _INTERVAL, _MUTED = "#1d5f8a", "#a9c4d6", "#b4470f", "#edf3f7", "#5b6770"

STYLE = {
    "svg.fonttype": "none",
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _MUTED,
    "axes.formatter.useoffset": False,
    "xtick.color": _MUTED,
    "ytick.color": _MUTED,
}


@dataclass(frozen=True)
class Panel:
    column: str
    label: str
    chosen_value: float
    is_share: bool


def draw(panel: Panel, sweep: pd.DataFrame, chosen_g: float, binary: bool) -> str:
    g, values = sweep["g"].astype(float), sweep[panel.column].astype(float)
    g_low, g_max = g.iloc[0], g.iloc[-1]
    margin = (g_max - g_low) * 0.14 or max(abs(g_max) * 0.01, 1e-5)
    # A g far below the interval changes nothing, so it is drawn at the edge, not to scale.
    off_scale = chosen_g < g_low - margin * 0.8
    marked_g = g_low - margin * 0.8 if off_scale else chosen_g

    with matplotlib.rc_context(STYLE | {"svg.hashsalt": panel.column}):  # type: ignore[arg-type]
        figure = Figure(figsize=(4.7, 3.7), layout="constrained")
        axes = figure.subplots()
        axes.axvspan(g_low, g_max, color=_INTERVAL, label="Trade-off interval")
        low, high = (sweep[f"{panel.column}_{end}"].astype(float) for end in ("p5", "p95"))
        if low.notna().all():
            axes.fill_between(g, low, high, color=_BAND, linewidth=0, label="9 in 10 lotteries")
        axes.plot([g_low - margin, *g], [values.iloc[0], *values], color=_LINE, linewidth=2)
        if not off_scale:
            axes.axvline(marked_g, color=_CHOSEN, linewidth=1, linestyle="--")
        axes.plot(
            marked_g,
            panel.chosen_value,
            "<" if off_scale else "o",
            color=_CHOSEN,
            markersize=7,
            label="Chosen g (off scale)" if off_scale else "Chosen g",
        )
        axes.set(
            xlim=(g_low - margin, g_max + margin / 2), xlabel="Threshold g", ylabel=panel.label
        )
        _label_axes(axes, panel, binary)
        figure.legend(
            loc="outside lower center",
            ncols=3,
            frameon=False,
            fontsize=9,
            handlelength=1.2,
            handletextpad=0.4,
            columnspacing=1,
        )
        return _svg(figure, panel.column)


def _label_axes(axes: Axes, panel: Panel, binary: bool) -> None:
    axes.grid(axis="y", color="#d9dfe3", linewidth=0.6)
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    if binary:
        axes.xaxis.set_major_formatter(_percent)
    if binary or panel.is_share:
        axes.yaxis.set_major_formatter(_percent)
    if panel.is_share:
        axes.set_ylim(0, min(max(axes.get_ylim()[1] * 1.1, 0.1), 1.03))


def _percent(tick: float, _position: float) -> str:
    return f"{tick * 100:g}%"


def _svg(figure: Figure, name: str) -> str:
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    figure.savefig(text, format="svg", metadata=no_metadata)
    svg = text.getvalue()
    svg = svg[svg.index("<svg") :]
    # In a page, SVG needs no namespaces, and its groups' ids would clash with the next panel's.
    svg = re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg)
    return svg.replace('<g id="', f'<g id="{name}-')
