"""The report's plots: cactus, scatter, and size against the bound.

Importing this module needs matplotlib, the `plot` extra.
"""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, NullFormatter

from qbfc.comparison.record import Record, grouped
from qbfc.comparison.reports.tables import short_labels
from qbfc.ir.diagnostics import printable

# matplotlib is optional, so the type checker does not know its classes.
_Figure: TypeAlias = Any
_Axes: TypeAlias = Any
_Axis: TypeAlias = Any

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#444444")
"""Okabe and Ito's colours, which stay distinct for the colour-blind."""
_MARKERS = "os^DvPX*<>"
_GUIDE_LINE = {"color": "#999999", "linewidth": 0.8}

_WIDTH_INCHES = 4.0
"""A column of a paper, or the screen of a phone."""
_HEIGHT_INCHES = 3.2
_LEGEND_LINE_INCHES = 0.22
_LABEL_COLUMNS = 40
"""The number of characters that fit across a plot."""
_LABEL_LINES = 3

_LEAST_SECONDS = 0.001
"""A shorter time is drawn as this, since a logarithmic axis has no zero."""
_MARGIN_FACTOR = 1.5
"""How far the diagonal of a scatter plot reaches beyond the values."""
_TOP_MARGIN_FACTOR = 1.4
"""How far its axes reach beyond the highest point."""
_WIDE_RATIO = 300
"""Above this ratio of its ends, a logarithmic axis has ticks only at the powers of ten."""
_NARROW_RATIO = 5
"""Up to this ratio, it has a tick at every digit. In between, it has ticks at 1, 2 and 5."""

_RC_PARAMS: Any = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "qbfc",  # Or else the ids in an SVG are random.
    "text.parse_math": False,  # A name with dollar signs stays text.
    "text.usetex": False,
}


class Plot(NamedTuple):
    """One kind of plot, which may take several figures."""

    title: str
    file_stem: str
    caption: str
    figures: list[_Figure]


class _Series(NamedTuple):
    """How a configuration appears, which is the same in every plot."""

    label: str
    style: Mapping[str, str]


_AllSeries: TypeAlias = Mapping[str, _Series]
"""By the configuration's full name."""


def draw(records: Sequence[Record]) -> list[Plot]:
    """Draw each plot for which the records have data."""
    labels = short_labels(records).by_full_name
    series = {
        name: _Series(_wrapped(labels[name]), {"color": colour, "marker": marker})
        for name, colour, marker in zip(labels, cycle(_COLOURS), cycle(_MARKERS))
    }
    with _our_style():
        plots = [_cactus(records, series), _scatter(records, series), _growth(records, series)]
    return [plot for plot in plots if plot]


def image_files(records: Sequence[Record]) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the content of an SVG and a PDF file for each figure."""
    for plot in draw(records):
        for number, figure in enumerate(plot.figures, start=1):
            stem = plot.file_stem if len(plot.figures) == 1 else f"{plot.file_stem}-{number}"
            for suffix in ("svg", "pdf"):
                yield f"{stem}.{suffix}", image_bytes(figure, suffix)


def image_bytes(figure: _Figure, suffix: str) -> bytes:
    """Render a figure as `svg` or `pdf`. No date goes in, so equal results give equal bytes."""
    file = io.BytesIO()
    date_key = "Date" if suffix == "svg" else "CreationDate"
    with _our_style():
        figure.savefig(file, format=suffix, metadata={date_key: None, "Creator": None})
    return file.getvalue()


@contextmanager
def _our_style() -> Iterator[None]:
    with matplotlib.rc_context(_RC_PARAMS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _cactus(records: Sequence[Record], series: _AllSeries) -> Plot | None:
    """Plot each configuration's times in ascending order."""
    if not any(record.is_done for record in records):
        return None
    axes = _new_axes()
    for name, runs in grouped(records, lambda record: record.configuration).items():
        times = sorted(filter(None, map(_seconds_if_done, runs)))
        axes.plot(range(1, len(times) + 1), times, **series[name].style)
    stopped = [record for record in records if record.status == "limit"]
    for time_limit in sorted({record.time_limit for record in stopped if record.time_limit}):
        axes.axhline(time_limit, linestyle="--", **_GUIDE_LINE)
    axes.set(xlabel="runs done", ylabel="seconds a run", yscale="log")
    _set_whole_ticks(axes.xaxis)
    _set_log_ticks(axes.yaxis)
    _add_legend(axes, series)
    caption = "Each configuration's runs, from the quickest. Lower and further right is better."
    return Plot("Cactus", "cactus", caption, [axes.figure])


def _scatter(records: Sequence[Record], series: _AllSeries) -> Plot | None:
    """Plot each configuration against the best one, run by run: by time, or else by size."""
    value_of: Callable[[Record], float | None]
    if any(record.solver for record in records):
        unit = "seconds"
        value_of = _seconds_if_done
        limit = max(record.time_limit or 0 for record in records)
    else:
        unit = "clauses"
        value_of = attrgetter("clauses")
        limit = 0
    known_values = list(filter(None, map(value_of, records)))
    if len(series) < 2 or not known_values:
        return None

    lowest = min(known_values) / _MARGIN_FACTOR
    not_done = limit or max(known_values) * _MARGIN_FACTOR  # Where a run without a value is drawn.
    highest = max(not_done, *known_values) * _TOP_MARGIN_FACTOR
    runs_of = grouped(records, lambda record: record.configuration)
    values = {
        name: {(run.task, run.k): value_of(run) or not_done for run in runs}
        for name, runs in runs_of.items()
    }
    reference = max(series, key=lambda name: len(list(filter(value_of, runs_of[name]))))

    figures = []
    for name in series:
        if name == reference:
            continue
        questions = [question for question in values[reference] if question in values[name]]
        horizontal = [values[reference][question] for question in questions]
        vertical = [values[name][question] for question in questions]
        axes = _new_axes()
        axes.plot([lowest, not_done], [lowest, not_done], **_GUIDE_LINE)
        axes.axhline(not_done, linestyle="--", **_GUIDE_LINE)
        axes.axvline(not_done, linestyle="--", **_GUIDE_LINE)
        axes.plot(horizontal, vertical, linestyle="", alpha=0.6, **series[name].style)
        axes.set(xscale="log", yscale="log", xlim=(lowest, highest), ylim=(lowest, highest))
        axes.set(xlabel=series[reference].label, ylabel=series[name].label)
        _set_log_ticks(axes.xaxis)
        _set_log_ticks(axes.yaxis)
        figures.append(axes.figure)
    caption = (
        f"The {unit} of each run, against the configuration that got most done. Below the diagonal,"
        " the one on the vertical axis is better. Runs that were not done lie on the dashed lines,"
        " which for times are at the limit."
    )
    return Plot("Scatter", "scatter", caption, figures)


def _growth(records: Sequence[Record], series: _AllSeries) -> Plot | None:
    """Plot the number of clauses against the bound, in a figure for each family."""
    sized = [record for record in records if record.clauses and record.sized_at is not None]
    if not sized:
        return None
    figures = []
    for family, members in grouped(sized, lambda record: record.family).items():
        axes = _new_axes()
        curves = grouped(members, lambda record: (record.configuration, record.task))
        for (name, _), runs in curves.items():
            points = sorted((run.sized_at, run.clauses) for run in runs)
            bounds, clauses = zip(*points, strict=True)
            axes.plot(bounds, clauses, linewidth=0.9, alpha=0.6, **series[name].style)
        axes.set(title=_wrapped(family), xlabel="k", ylabel="clauses", yscale="log")
        _set_whole_ticks(axes.xaxis)
        _set_log_ticks(axes.yaxis)
        _add_legend(axes, series)
        figures.append(axes.figure)
    caption = "A line for each task and configuration; after a search, a point at its last length."
    return Plot("Size against k", "size", caption, figures)


def _seconds_if_done(record: Record) -> float | None:
    return max(record.seconds or 0, _LEAST_SECONDS) if record.is_done else None


def _wrapped(name: str) -> str:
    return textwrap.fill(
        printable(name), _LABEL_COLUMNS, max_lines=_LABEL_LINES, break_on_hyphens=False
    )


def _new_axes() -> _Axes:
    return Figure(figsize=(_WIDTH_INCHES, _HEIGHT_INCHES), layout="constrained").add_subplot()


def _set_whole_ticks(axis: _Axis) -> None:
    axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _set_log_ticks(axis: _Axis) -> None:
    """Give a logarithmic axis a few ticks, labelled as 0.5, 20 or 3k rather than as powers."""
    low, high = axis.get_view_interval()
    digits: Sequence[int]
    if high > _WIDE_RATIO * low:
        digits = (1,)
    elif high > _NARROW_RATIO * low:
        digits = (1, 2, 5)
    else:
        digits = tuple(range(1, 10))
    axis.get_major_locator().set_params(subs=digits)
    with_prefix = EngFormatter(sep="")
    axis.set_major_formatter(lambda value, _: with_prefix(value) if value >= 1 else f"{value:g}")
    axis.set_minor_formatter(NullFormatter())


def _add_legend(axes: _Axes, series: _AllSeries) -> None:
    """List the configurations below the plot, and make the figure taller by as much."""
    handles = []
    for each in series.values():
        (empty_line,) = axes.plot([], [], **each.style)
        handles.append(empty_line)
    labels = [each.label for each in series.values()]
    axes.figure.legend(handles, labels, loc="outside lower left")
    text_lines = sum(label.count("\n") + 1 for label in labels)
    axes.figure.set_figheight(_HEIGHT_INCHES + _LEGEND_LINE_INCHES * text_lines)
