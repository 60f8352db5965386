"""Draws a report's charts into a box of a matplotlib figure. Sizes are in points."""

import math
from collections.abc import Callable
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from host.reports import style
from host.reports.content import Bars, Plot, number

CHART_WIDTH = 242.0
_TITLE_HEIGHT = 20.0
_BAR_HEIGHT = 15.0
_LEGEND_ROW_HEIGHT = 11.0
_MAX_NAMED_TICKS = 5
SETTINGS: dict[Any, Any] = {
    "font.size": 7.5,
    "text.color": style.INK,
    "text.parse_math": False,
    "axes.edgecolor": style.FAINT,
    "axes.labelcolor": style.MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.color": style.FAINT,
    "xtick.labelcolor": style.MUTED,
    "ytick.color": style.FAINT,
    "ytick.labelcolor": style.MUTED,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}


def chart_height(chart: Plot | Bars) -> float:
    if isinstance(chart, Bars):
        return _TITLE_HEIGHT + _BAR_HEIGHT * max(len(chart.values), 1) + 4
    return 130 + _LEGEND_ROW_HEIGHT * _legend_shape(chart)[0]


def draw_chart(figure: Figure, chart: Plot | Bars, left: float, top: float, shown: Callable[[str], str] = str) -> None:
    """`top` is measured down from the figure's top. `shown` makes a text fit for the fonts at hand."""
    page_width, page_height = figure.get_size_inches() * 72
    height = chart_height(chart)

    def axes(inset_left: float, inset_right: float, inset_top: float, inset_bottom: float) -> Axes:
        width, bottom = CHART_WIDTH - inset_left - inset_right, page_height - top - height + inset_bottom
        box = (left + inset_left, bottom, width, height - inset_top - inset_bottom)
        return figure.add_axes((box[0] / page_width, box[1] / page_height, box[2] / page_width, box[3] / page_height))

    title = shown(_shortened(chart.title, 48))
    figure.text(left / page_width, 1 - (top + 10) / page_height, title, size=8.5, weight="bold")
    if isinstance(chart, Bars):
        labels = [shown(_shortened(label, 22)) for label in chart.values]
        label_width = max(44, 8 + 4.7 * max(map(len, labels), default=0))
        _draw_bars(axes(label_width, 44, _TITLE_HEIGHT, 4), chart, labels, label_width)
    else:
        legend_rows, legend_columns = _legend_shape(chart)
        drawn = axes(38, 6, _TITLE_HEIGHT + _LEGEND_ROW_HEIGHT * legend_rows, 28)
        _draw_plot(drawn, chart, shown, legend_columns)


def _legend_shape(plot: Plot) -> tuple[int, int]:
    labels = {_shortened(line.label, 40) for line in plot.lines if line.label}
    if len(labels) < 2:
        return 0, 0
    columns = max(1, int(200 // (26 + 4.2 * max(map(len, labels)))))
    return math.ceil(len(labels) / columns), columns


def _shortened(text: str, characters: int) -> str:
    return text if len(text) <= characters else text[: characters - 1] + "…"


def _draw_bars(axes: Axes, bars: Bars, labels: list[str], label_width: float) -> None:
    values = np.array(list(bars.values.values()), float)
    full_scale = max(bars.full_scale or 0, np.nanmax(values, initial=0)) or 1
    for row, (name, label, value) in enumerate(zip(bars.values, labels, values, strict=True)):
        axes.barh(row, full_scale, 0.62, color=style.PANEL)
        axes.barh(row, np.nan_to_num(value), 0.62, color=style.ACCENT if bars.marked in (None, name) else style.FAINT)
        text: dict[str, Any] = {"textcoords": "offset points", "va": "center", "size": 8}
        text["weight"] = "bold" if name == bars.marked else "normal"
        axes.annotate(label, (0, row), (-label_width, 0), **text)
        axes.annotate(number(value, 1, bars.unit), (full_scale, row), (42, 0), ha="right", **text)
    axes.set(xlim=(0, full_scale), ylim=(max(len(values), 1) - 0.5, -0.5))
    axes.set_axis_off()


def _draw_plot(axes: Axes, plot: Plot, shown: Callable[[str], str], legend_columns: int) -> None:
    # Each series differs in its dashes or marks too, so that a copy in black and white can be read.
    looks = zip(cycle(style.SERIES), cycle(("-", "--", "-.", ":")), cycle("osD^v"))
    legend = {}
    for line in plot.lines:
        colour, dashes, mark = (style.FAINT, "-", "o") if line.faint else next(looks)
        x, y = np.array(line.x, float), np.array(line.y, float)
        look: dict[str, Any] = {"color": colour, "zorder": 2 if line.faint else 3}
        if line.points:
            (drawn,) = axes.plot(x, y, mark, markersize=2.5 if line.faint else 4.5, **look)
        else:
            (drawn,) = axes.plot(x, y, linestyle=dashes, linewidth=0.7 if line.faint else 1.5, **look)
        if line.low is not None and line.high is not None:
            low, high = np.array(line.low, float), np.array(line.high, float)
            if line.points:
                axes.vlines(x, low, high, linewidth=1.2, **look)
            else:
                axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        if line.label:
            legend[shown(_shortened(line.label, 40))] = drawn
    axes.set(xlabel=shown(plot.x_label), ylabel=shown(plot.y_label))
    axes.grid(axis="y", color=style.RULE, linewidth=0.4)
    axes.tick_params(length=2.5, width=0.6, pad=2)
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    # An axis that starts at the smallest value makes any change look large.
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, 0), max(top + 0.05 * abs(top), 0))
    if plot.x_names:
        ticks = range(len(plot.x_names) - 1, -1, -math.ceil(len(plot.x_names) / _MAX_NAMED_TICKS))
        axes.set_xticks(ticks, [shown(_shortened(plot.x_names[tick], 12)) for tick in ticks])
        axes.set_xlim(-0.5, len(plot.x_names) - 0.5)
    elif not any(line.points for line in plot.lines):
        axes.margins(x=0)
    if legend_columns:
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1.02), "borderaxespad": 0, "borderpad": 0}
        axes.legend(legend.values(), legend, ncols=legend_columns, frameon=False, columnspacing=1, **place)
