"""The report's plots, as SVG. Importing this module needs the `plot` extra."""

import io
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

from qbfc.comparison.record import Record
from qbfc.comparison.tables import grouped
from qbfc.ir.diagnostics import printable

# Okabe and Ito's colours, which stay distinct for the colour-blind.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
_MARKERS = "os^DvPX*<>"
_COLUMNS = 3
_WIDTH = 12.5
_LEAST_SECONDS = 0.001
_STYLE: Any = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.markersize": 4,
    "svg.fonttype": "none",
    "svg.hashsalt": "qbfc",
    "text.parse_math": False,
    "text.usetex": False,
}

_Styles = Mapping[str, Mapping[str, str]]


class Plot(NamedTuple):
    title: str
    caption: str
    svg: bytes


def draw(records: Sequence[Record]) -> list[Plot]:
    names = dict.fromkeys(record.configuration for record in records)
    looks = zip(names, cycle(_COLOURS), cycle(_MARKERS))
    styles = {name: {"color": colour, "marker": marker} for name, colour, marker in looks}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        plots = [plot(records, styles) for plot in (_cactus, _scatter, _growth)]
    return [plot for plot in plots if plot]


def _cactus(records: Sequence[Record], styles: _Styles) -> Plot | None:
    if not any(map(_seconds, records)):
        return None
    figure, (axes,) = _panels(1, width=_WIDTH, height=4.2)
    for name, own in grouped(records, lambda record: record.configuration).items():
        times = sorted(filter(None, map(_seconds, own)))
        axes.plot(range(1, len(times) + 1), times, **styles[name])
    axes.set(xlabel="runs done", ylabel="seconds a run", yscale="log")
    _count_ticks(axes.xaxis)
    _log_ticks(axes.yaxis)
    _legend(figure, styles)
    caption = "Each configuration's runs, from the quickest. Lower and further right is better."
    return _plot("Cactus", caption, figure)


def _scatter(records: Sequence[Record], styles: _Styles) -> Plot | None:
    value: Callable[[Record], float | None] = _seconds
    unit = "seconds"
    if not any(record.solver for record in records):
        value, unit = (lambda record: record.clauses), "clauses"
    values = {name: dict[tuple[str, int | None], float | None]() for name in styles}
    for record in records:
        values[record.configuration][record.task, record.k] = value(record)
    known = list(filter(None, map(value, records)))
    if len(styles) < 2 or not known:
        return None
    first = max(styles, key=lambda name: sum(map(bool, values[name].values())))
    others = [name for name in styles if name != first]
    spent = (record.seconds or 0 for record in records if unit == "seconds")
    low, missing = min(known) / 1.5, max(*known, *spent, 0) * 1.5
    figure, panels = _panels(len(others), width=_WIDTH / _COLUMNS, height=4)
    for axes, name in zip(panels, others, strict=True):
        shared = [run for run in values[first] if run in values[name]]
        xs, ys = ([values[own][run] or missing for run in shared] for own in (first, name))
        axes.plot([low, missing], [low, missing], color="#999999", linewidth=0.8)
        for line in (axes.axhline, axes.axvline):
            line(missing, color="#999999", linewidth=0.8, linestyle="--")
        axes.plot(xs, ys, linestyle="", alpha=0.6, **styles[name])
        span = low, missing * 1.4
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span)
        axes.set(xlabel=_label(first), ylabel=_label(name))
        _log_ticks(axes.xaxis, axes.yaxis)
    caption = (
        f"The {unit} of each run, against the configuration that got most done. Below the diagonal,"
        " the one on the vertical axis is better. Runs that were not done lie on the dashed lines."
    )
    return _plot("Scatter", caption, figure)


def _growth(records: Sequence[Record], styles: _Styles) -> Plot | None:
    sized = (record for record in records if record.clauses and record.sized_at is not None)
    families = grouped(sized, lambda record: record.family)
    if not families:
        return None
    figure, panels = _panels(len(families), width=_WIDTH / min(len(families), _COLUMNS), height=3.8)
    for axes, (family, members) in zip(panels, families.items(), strict=True):
        for (name, _), own in grouped(members, lambda r: (r.configuration, r.task)).items():
            points = sorted((record.sized_at, record.clauses) for record in own)
            axes.plot(*zip(*points, strict=True), linewidth=0.9, alpha=0.6, **styles[name])
        axes.set(title=_label(family), xlabel="k", ylabel="clauses", yscale="log")
        _count_ticks(axes.xaxis)
        _log_ticks(axes.yaxis)
    _legend(figure, styles)
    caption = "A line for each task and configuration; after a search, a point at its last length."
    return _plot("Size against k", caption, figure)


def _seconds(record: Record) -> float | None:
    return max(record.seconds or 0, _LEAST_SECONDS) if record.is_done else None


def _label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= 50 else f"{text[:24]}…{text[-25:]}"


def _panels(count: int, width: float, height: float) -> tuple[Any, list[Any]]:
    columns = min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _count_ticks(axis: Any) -> None:
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _log_ticks(*axes: Any) -> None:
    large = EngFormatter(sep="")
    for axis in axes:
        low, high = axis.get_view_interval()
        steps = (1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
        axis.get_major_locator().set_params(subs=tuple(steps))
        axis.set_major_formatter(lambda value, _: large(value) if value >= 1 else f"{value:g}")
        axis.set_minor_formatter(NullFormatter())


def _legend(figure: Any, styles: _Styles) -> None:
    handles = [figure.axes[0].plot([], [], **style)[0] for style in styles.values()]
    figure.legend(handles, list(map(_label, styles)), loc="outside right upper")


def _plot(title: str, caption: str, figure: Any) -> Plot:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return Plot(title, caption, svg.getvalue())
