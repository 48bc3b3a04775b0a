"""This draws the mean and the choices against g, under both rules, as SVG for a page."""

import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from refmatch.common.charts import STYLE
from refmatch.outputs.report.stops import Band, Stop, TradeOff

_INCHES = (4.7, 2.7)
# Left, bottom, width and height. Having Matplotlib fit them would double the time to draw.
_AXES = (0.15, 0.18, 0.81, 0.79)
_MARGIN = 0.14  # left of the interval, as a share of its width
_LINE, _BAND, _CHOSEN, _INTERVAL = "#1d5f8a", "#a9c4d6", "#b4470f", "#edf3f7"
_OTHER = "#2c7a4b"
_IN_FORCE: dict[str, Any] = {"color": _LINE, "linewidth": 2}
_DASHES: dict[str, Any] = {"color": _OTHER, "linewidth": 1.6, "linestyle": "--"}
# Straight lines between a few thresholds could show the wrong rule ahead.
_MARKS: dict[str, Any] = {"color": _OTHER, "marker": "s", "markersize": 6, "linestyle": ""}


@dataclass(frozen=True)
class Panel:
    name: str
    value: Callable[[Stop], float]
    band: Callable[[Band], Iterable[float]]
    is_share: bool


def draw_panels(trade: TradeOff, binary: bool) -> dict[str, str]:
    """Draw each panel. They share one key, which is in the page."""

    def share(name: str) -> Panel:
        return Panel(
            name,
            lambda stop: getattr(stop, name) / trade.ranked,
            lambda band: (cases / trade.ranked for cases in getattr(band, name)),
            is_share=True,
        )

    mean = Panel(
        "mean",
        lambda stop: float(stop.mean_score),
        lambda band: map(float, band.mean_score),
        is_share=False,
    )
    panels = mean, share("any"), share("top3"), share("first")
    return {panel.name: _draw(panel, trade, binary) for panel in panels}


def is_off_scale(trade: TradeOff) -> bool:
    """Say whether the chosen g is so far below the interval that it is drawn at the edge."""
    return float(trade.chosen.g) < _edge(trade)


def _edge(trade: TradeOff) -> float:
    return float(trade.free.g) - float(trade.width) * _MARGIN * 0.8


def _draw(panel: Panel, trade: TradeOff, binary: bool) -> str:
    g_low, g_max = float(trade.free.g), float(trade.highest.g)
    margin, edge, off_scale = (g_max - g_low) * _MARGIN, _edge(trade), is_off_scale(trade)
    points = [(max(float(stop.g), edge), panel.value(stop)) for stop in trade.stops]
    chosen = points[trade.stops.index(trade.chosen)]
    bands = [(float(stop.g), *panel.band(stop.band)) for stop in trade.stops if stop.band]

    with matplotlib.rc_context(STYLE | {"svg.hashsalt": panel.name}):  # type: ignore[arg-type]
        figure = Figure(figsize=_INCHES)
        axes = figure.add_axes(_AXES)
        axes.axvspan(g_low, g_max, color=_INTERVAL)
        if bands:
            g, low, high = zip(*bands, strict=True)
            axes.fill_between(g, low, high, color=_BAND, linewidth=0)
        curves = [(trade.rule, trade.stops, _IN_FORCE)]
        curves += [(trade.other_rule, trade.other_stops, _MARKS if trade.is_thinned else _DASHES)]
        for rule, stops, style in curves:
            line = [(float(stop.g), panel.value(stop)) for stop in stops if float(stop.g) >= edge]
            if line and rule == "priority" and style is not _MARKS:
                line.insert(0, (g_low - margin, line[0][1]))  # every lower g gives it the same
            axes.plot([g for g, _ in line], [value for _, value in line], **style)
        if not off_scale:
            axes.axvline(chosen[0], color=_CHOSEN, linewidth=1, linestyle="--")
        axes.plot(*chosen, "<" if off_scale else "o", color=_CHOSEN, markersize=7)
        axes.set(xlim=(g_low - margin, g_max + margin / 2), xlabel="Threshold g")
        _label_axes(axes, panel, binary)
        svg = _svg(figure, panel.name)
        return svg.replace("</svg>", f"{_cursor(axes, points)}</svg>")


def _cursor(axes: Axes, points: list[tuple[float, float]]) -> str:
    """Make the cursor that slider.js moves."""
    width, height = (72 * inches for inches in _INCHES)
    shares = (axes.transData - axes.figure.transFigure).transform(points)
    stops = " ".join(f"{x * width:.1f},{(1 - y) * height:.1f}" for x, y in shares)
    box = axes.get_position()
    top, bottom = ((1 - y) * height for y in (box.y1, box.y0))
    return (
        f'<g class="cursor" data-stops="{stops}">'
        f'<path d="M0 {top:.1f}V{bottom:.1f}"/><circle r="6"/></g>'
    )


def _label_axes(axes: Axes, panel: Panel, binary: bool) -> None:
    axes.grid(axis="y", color="#d9dfe3", linewidth=0.6)
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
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
