"""Charts as inline SVG. Legends are HTML, so no asset's name meets Matplotlib, which would read $ as mathematics."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pyomo_algencan._problem.arrays import Floats
from pyomo_algencan.portfolio._report import markup
from pyomo_algencan.portfolio._studies.spread import Spread

BLUE, PALE_BLUE, RED, ORANGE, GREY, INK = "#2b6cb0", "#9dbfe3", "#c53030", "#dd8a1b", "#a5adb8", "#1c2430"
GREEN = "#2f9e6e"
ASSET_COLOURS = (BLUE, ORANGE, GREEN, RED, "#805ad5", "#38b2c4", "#d56aa0", "#8c6239", "#b5bd3c", "#27405e")
# Each chart is drawn twice, in inches, since the text of a wide one would shrink beyond reading on a phone.
SIZES = {"wide": (8.4, 3.2), "narrow": (3.7, 2.8)}
TICKS_AN_INCH = 1.2
TAIL_AXES = {"govo": "Mean gain or loss in the tail", "var": "Gain or loss at the tail's edge"}
BINS = 60
# The best outcomes can be so far out that the rest would share one bar; this share of them may be left off.
CUT_SHARE = 0.002
# They are left off only where they would widen the chart by more than this factor.
CUT_WIDENING = 1.2
# Outcomes that are all the same are drawn in a range of this width.
NARROWEST_RANGE = 1e-3
# Growth factors that differ by more than this factor are drawn on a logarithmic axis, with some of these as its ticks.
WIDE_RANGE = 4
GROWTH_TICKS = (0.01, 0.1, 0.25, 0.5, 1, 2, 4, 11, 31, 101, 1001, 10_001)
STYLE: dict[str, Any] = {
    "svg.fonttype": "none",
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#eceff3",
}


def distribution(seen: Spread, fresh: Spread | None, *, bars: str, unit: str, caption: str) -> str:
    """A histogram in which the tail is a colour of its own. `bars` names `seen`, and `unit` what is counted."""
    spreads = [seen] if fresh is None else [seen, fresh]
    edges = _bin_edges(spreads)
    in_tail = seen.outcomes <= seen.var

    def heights(spread: Spread, chosen: Any = slice(None)) -> Floats:
        return np.histogram(spread.outcomes[chosen], edges, weights=spread.probabilities[chosen])[0]

    def draw(axes: Any) -> None:
        axes.axvspan(edges[0] - 1, seen.var - 1, color=RED, alpha=0.08, linewidth=0)
        axes.stairs(heights(seen), edges - 1, fill=True, color=PALE_BLUE)
        axes.stairs(heights(seen, in_tail), edges - 1, fill=True, color=RED)
        axes.axvline(seen.govo - 1, color=INK, linewidth=1.2)
        if fresh is not None:
            axes.stairs(heights(fresh), edges - 1, color=ORANGE, linewidth=1.2)
            axes.axvline(fresh.govo - 1, color=ORANGE, linewidth=1.2, linestyle="--")
        axes.set(xlabel="Gain or loss", ylabel=f"Share of {unit}")
        axes.xaxis.set_major_locator(MaxNLocator(_most_ticks(axes), steps=[1, 2, 5, 10]))
        _percents(axes.xaxis, "+")
        _percents(axes.yaxis)

    legend = [(bars, PALE_BLUE), (f"the tail, up to {seen.var - 1:+.1%}", RED)]
    legend.append((f"the tail's mean, {seen.govo - 1:+.1%}", INK))
    if fresh is not None:
        legend.append((f"fresh scenarios; tail's mean {fresh.govo - 1:+.1%}", ORANGE))
    if (best := max(spread.outcomes.max() for spread in spreads)) > edges[-1]:
        caption += f" A few gains, of up to {best - 1:+,.0%}, lie beyond the right edge."
    return _figure(draw, legend, caption)


def frontier(points: pd.DataFrame, goal: str, caption: str) -> str:
    """`points` has the columns expected_return and `goal`, and may have both for fresh scenarios too."""
    curves = [("optimised", "", BLUE), ("the same weights on fresh scenarios", "fresh_", ORANGE)]
    curves = [curve for curve in curves if f"{curve[1]}{goal}" in points]

    def draw(axes: Any) -> None:
        for _, prefix, colour in curves:
            returns, tails = points[f"{prefix}expected_return"] - 1, points[f"{prefix}{goal}"] - 1
            axes.plot(returns, tails, color=colour, marker="o", markersize=3.5)
        axes.set(xlabel="Expected gain", ylabel=TAIL_AXES[goal])
        axes.xaxis.set_major_locator(MaxNLocator(_most_ticks(axes), steps=[1, 2, 5, 10]))
        _percents(axes.xaxis, "+")
        _percents(axes.yaxis, "+")

    return _figure(draw, [(name, colour) for name, _, colour in curves], caption)


def history(curves: pd.DataFrame, axis: str, caption: str, *, as_percent: bool) -> str:
    """Columns by date: the strategy, and one or two that it is compared with."""
    colours = (BLUE, ORANGE, GREEN)

    def draw(axes: Any) -> None:
        for layer, (name, colour) in enumerate(zip(curves, colours)):
            axes.plot(_positions(axes, curves.index), curves[name].to_numpy(), color=colour, lw=1.2, zorder=3 - layer)
        axes.set(ylabel=axis)
        axes.margins(x=0)
        if as_percent:
            _percents(axes.yaxis)

    return _figure(draw, list(zip(curves, colours)), caption)


def promises(table: pd.DataFrame, caption: str) -> str:
    """`table` is that of a TrackRecord."""
    growth, breached = table[["expected_return", "var", "outcome"]].to_numpy(), table["breached"].to_numpy()
    wide = 0 < WIDE_RANGE * growth.min() < growth.max()
    (mean, var, outcome), size = (np.log(growth) if wide else growth - 1).T, 22 if len(table) < 60 else 8

    def draw(axes: Any) -> None:
        dates = _positions(axes, table.index)
        for line, colour in ((mean, BLUE), (var, ORANGE)):
            axes.plot(dates, line, color=colour, lw=1.2, marker="_" if len(table) == 1 else "", markersize=14)
        axes.scatter(dates[~breached], outcome[~breached], s=size, color=INK, linewidths=0, zorder=3)
        axes.scatter(dates[breached], outcome[breached], s=size, color=RED, marker="x", linewidths=1.3, zorder=3)
        axes.set(ylabel="Gain or loss")
        if wide:
            limits = axes.get_ylim()
            axes.set_yticks(np.log(GROWTH_TICKS), [_percent(tick - 1, "+") for tick in GROWTH_TICKS])
            axes.set_ylim(limits)
        else:
            _percents(axes.yaxis, "+")

    legend = [("the mean promised", BLUE), ("the VaR promised", ORANGE), ("what came", INK), ("below the VaR", RED)]
    return _figure(draw, legend, caption)


def composition(weights: pd.DataFrame, axis: str, caption: str) -> str:
    """Stacked steps, with short positions below zero. The last row only says where the one before it ends."""
    sizes = weights.abs().mean().to_numpy()
    order = [j for j in np.argsort(-sizes, kind="stable") if sizes[j] > 0]
    named, others = order[: len(ASSET_COLOURS)], order[len(ASSET_COLOURS) :]
    legend = [(weights.columns[j], colour) for j, colour in zip(named, ASSET_COLOURS)]
    legend += [("all others", GREY)] if others else []

    def draw(axes: Any) -> None:
        positions = _positions(axes, weights.index)
        for side in (weights.clip(lower=0).to_numpy(), weights.clip(upper=0).to_numpy()):
            if side.any():
                layers = [*side[:, named].T, side[:, others].sum(axis=1)][: len(legend)]
                axes.stackplot(positions, layers, colors=[colour for _, colour in legend], step="post", linewidth=0)
        axes.set(xlabel=axis, ylabel="Weight")
        axes.margins(0)
        _percents(axes.yaxis)

    return _figure(draw, legend, caption)


def _bin_edges(spreads: list[Spread]) -> Floats:
    low = min(spread.outcomes.min() for spread in spreads)
    best = max(spread.outcomes.max() for spread in spreads)
    usual = max(max(np.quantile(spread.outcomes, 1 - CUT_SHARE), spread.var) for spread in spreads)
    high = usual if best - low > CUT_WIDENING * (usual - low) else best
    margin = max(NARROWEST_RANGE - (high - low), 0) / 2
    return np.linspace(low - margin, high + margin, BINS + 1)


def _percents(axis: Any, sign: str = "") -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: _percent(value, sign)))


def _percent(value: float, sign: str) -> str:
    rounded = round(100 * value, 6)
    return f"{rounded:{sign},.10g}%".replace("-", "−") if rounded else "0%"


def _positions(axes: Any, index: pd.Index) -> Any:
    """Where the rows go on the horizontal axis, whose ticks are set to suit."""
    most = _most_ticks(axes)
    if isinstance(index, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=2, maxticks=most + 1)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        return index.tz_localize(None).to_numpy()
    axes.xaxis.set_major_locator(MaxNLocator(most, integer=True))
    return index.to_numpy() if index.dtype.kind in "fiu" else np.arange(len(index))


def _most_ticks(axes: Any) -> int:
    return max(round(TICKS_AN_INCH * axes.figure.get_figwidth()), 5)


def _figure(draw: Callable[[Any], None], legend: list[tuple[Any, str]], caption: str) -> str:
    drawings = {}
    for screen, size in SIZES.items():
        # The salt keeps the ids of one page's charts apart, and the same from run to run.
        with matplotlib.style.context(["default", STYLE | {"svg.hashsalt": screen + caption}]):
            figure = Figure(figsize=size, layout="constrained")
            draw(figure.add_subplot())
            figure.savefig(svg := io.StringIO(), format="svg")
        drawings[screen] = _inline(svg.getvalue())
    return markup.figure(drawings, legend, caption)


def _inline(svg: str) -> str:
    """Without what only a file of its own needs, and the groups' ids, which every chart repeats."""
    svg = re.sub(r'<metadata>.*?</metadata>| xmlns(:\w+)?="[^"]*"', "", svg[svg.index("<svg") :], flags=re.S)
    return re.sub(r'<g id="[^"]*"', "<g", svg).replace("'DejaVu Sans'", "system-ui")
