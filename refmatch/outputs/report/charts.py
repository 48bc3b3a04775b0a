"""This draws the mean and the choices against g, under both rules, as SVG for a page."""

import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from refmatch.common.charts import STYLE
from refmatch.mechanism.pacing import Rule
from refmatch.outputs.report.stops import Band, Stop, TradeOff

_INCHES = (4.7, 3.2)
_LINE, _BAND, _CHOSEN, _INTERVAL = "#1d5f8a", "#a9c4d6", "#b4470f", "#edf3f7"
_OTHER = "#2c7a4b"
# A curve with this many points or fewer marks them, as the lines between are only a guide.
_FEW_POINTS = 6


@dataclass(frozen=True)
class Panel:
    name: str
    label: str
    value: Callable[[Stop], float]
    band: Callable[[Band], Iterable[float]]
    is_share: bool


def draw_panels(trade: TradeOff, binary: bool, inferred: bool, threshold_is: str) -> dict[str, str]:
    mean = Panel(
        "mean",
        "Predicted mean score",
        lambda stop: float(stop.mean_score),
        lambda band: map(float, band.mean_score),
        is_share=False,
    )
    top3 = Panel(
        "top3",
        "In the inferred top 3" if inferred else "Given a top-3 choice",
        lambda stop: stop.top3 / trade.ranked,
        lambda band: (cases / trade.ranked for cases in band.top3),
        is_share=True,
    )
    any_choice = Panel(
        "any",
        "In the inferred list" if inferred else "Given any choice",
        lambda stop: stop.any / trade.ranked,
        lambda band: (cases / trade.ranked for cases in band.any),
        is_share=True,
    )
    first = Panel(
        "first",
        "At the inferred first" if inferred else "Given a first choice",
        lambda stop: stop.first / trade.ranked,
        lambda band: (cases / trade.ranked for cases in band.first),
        is_share=True,
    )
    return {
        panel.name: _draw(panel, trade, binary, f"{threshold_is.capitalize()} g")
        for panel in (mean, any_choice, top3, first)
    }


def _draw(panel: Panel, trade: TradeOff, binary: bool, mark: str) -> str:
    g_low, g_max = float(trade.free.g), float(trade.highest.g)
    margin = (g_max - g_low) * 0.14
    # A g far below the interval is drawn at the edge, not to scale.
    edge = g_low - margin * 0.8
    off_scale = float(trade.chosen.g) < edge
    points = [(max(float(stop.g), edge), panel.value(stop)) for stop in trade.stops]
    chosen = points[trade.stops.index(trade.chosen)]
    bands = [(float(stop.g), *panel.band(stop.band)) for stop in trade.stops if stop.band]

    with matplotlib.rc_context(STYLE | {"svg.hashsalt": panel.name}):  # type: ignore[arg-type]
        figure = Figure(figsize=_INCHES, layout="constrained")
        axes = figure.subplots()
        axes.axvspan(g_low, g_max, color=_INTERVAL, label="Trade-off interval")
        if bands:
            g, low, high = zip(*bands, strict=True)
            axes.fill_between(g, low, high, color=_BAND, linewidth=0, label="9 in 10 lotteries")
        curves = (trade.rule, trade.stops), (trade.other_rule, trade.other_stops)
        for rule, stops in curves:
            line = [(float(stop.g), panel.value(stop)) for stop in stops if float(stop.g) >= edge]
            if line and rule == "priority":  # only this rule gives the same at every lower g
                line.insert(0, (g_low - margin, line[0][1]))
            _curve(axes, line, rule, in_force=rule == trade.rule)
        if not off_scale:
            axes.axvline(chosen[0], color=_CHOSEN, linewidth=1, linestyle="--")
        axes.plot(
            *chosen,
            "<" if off_scale else "o",
            color=_CHOSEN,
            markersize=7,
            label=f"{mark} (off scale)" if off_scale else mark,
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
        svg = _svg(figure, panel.name)
        return svg.replace("</svg>", f"{_cursor(axes, points)}</svg>")


def _curve(axes: Axes, line: list[tuple[float, float]], rule: Rule, *, in_force: bool) -> None:
    if not line:
        return
    g, values = zip(*line, strict=True)
    label = f"{rule.capitalize()} rule"
    if in_force:
        axes.plot(g, values, color=_LINE, linewidth=2, label=f"{label}, in force")
    elif len(line) > _FEW_POINTS:
        axes.plot(g, values, "--", color=_OTHER, linewidth=1.6, label=label)
    else:
        axes.plot(g, values, "s:", color=_OTHER, linewidth=1, markersize=5, label=label)


def _cursor(axes: Axes, points: list[tuple[float, float]]) -> str:
    """Make the cursor that slider.js moves. Saving the figure must have fixed its layout."""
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
