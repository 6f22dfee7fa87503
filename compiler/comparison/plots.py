"""The report's plots. Importing this module needs the `plot` extra."""

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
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
_SIZE = 4.0, 3.2
"""In inches: a column of a paper, or the screen of a phone."""
_LEAST_SECONDS = 0.001
_STYLE: Any = {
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
    "svg.hashsalt": "qbfc",
    "text.parse_math": False,
    "text.usetex": False,
}

_Styles = Mapping[str, Mapping[str, str]]


class Plot(NamedTuple):
    title: str
    caption: str
    figures: list[Any]


def draw(records: Sequence[Record]) -> list[Plot]:
    names = dict.fromkeys(record.configuration for record in records)
    looks = zip(names, cycle(_COLOURS), cycle(_MARKERS))
    styles = {name: {"color": colour, "marker": marker} for name, colour, marker in looks}
    with _styled():
        plots = [plot(records, styles) for plot in (_cactus, _scatter, _growth)]
    return [plot for plot in plots if plot]


def saved(figure: Any, suffix: str) -> bytes:
    """As `svg` or `pdf`. No date goes in, so equal results give equal bytes."""
    file, date = io.BytesIO(), "Date" if suffix == "svg" else "CreationDate"
    with _styled():
        figure.savefig(file, format=suffix, metadata={date: None, "Creator": None})
    return file.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _cactus(records: Sequence[Record], styles: _Styles) -> Plot | None:
    if not any(map(_seconds, records)):
        return None
    axes = _panel()
    for name, own in grouped(records, lambda record: record.configuration).items():
        times = sorted(filter(None, map(_seconds, own)))
        axes.plot(range(1, len(times) + 1), times, **styles[name])
    for limit in {record.time_limit for record in records if record.status == "limit"} - {None}:
        axes.axhline(limit, color="#999999", linewidth=0.8, linestyle="--")
    axes.set(xlabel="runs done", ylabel="seconds a run", yscale="log")
    _count_ticks(axes.xaxis)
    _log_ticks(axes.yaxis)
    _legend(axes, styles)
    caption = "Each configuration's runs, from the quickest. Lower and further right is better."
    return Plot("Cactus", caption, [axes.figure])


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
    limit = max(record.time_limit or 0 for record in records) if unit == "seconds" else 0
    low, missing = min(known) / 1.5, limit or max(known) * 1.5
    panels = [_panel() for _ in others]
    for axes, name in zip(panels, others, strict=True):
        shared = [run for run in values[first] if run in values[name]]
        xs, ys = ([values[own][run] or missing for run in shared] for own in (first, name))
        axes.plot([low, missing], [low, missing], color="#999999", linewidth=0.8)
        for line in (axes.axhline, axes.axvline):
            line(missing, color="#999999", linewidth=0.8, linestyle="--")
        axes.plot(xs, ys, linestyle="", alpha=0.6, **styles[name])
        span = low, max(missing, *known) * 1.4
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span)
        axes.set(xlabel=_label(first), ylabel=_label(name))
        _log_ticks(axes.xaxis, axes.yaxis)
    caption = (
        f"The {unit} of each run, against the configuration that got most done. Below the diagonal,"
        " the one on the vertical axis is better. Runs that were not done lie on the dashed lines,"
        " which for times are at the limit."
    )
    return Plot("Scatter", caption, [axes.figure for axes in panels])


def _growth(records: Sequence[Record], styles: _Styles) -> Plot | None:
    sized = (record for record in records if record.clauses and record.sized_at is not None)
    families = grouped(sized, lambda record: record.family)
    if not families:
        return None
    panels = [_panel() for _ in families]
    for axes, (family, members) in zip(panels, families.items(), strict=True):
        for (name, _), own in grouped(members, lambda r: (r.configuration, r.task)).items():
            points = sorted((record.sized_at, record.clauses) for record in own)
            axes.plot(*zip(*points, strict=True), linewidth=0.9, alpha=0.6, **styles[name])
        axes.set(title=_label(family), xlabel="k", ylabel="clauses", yscale="log")
        _count_ticks(axes.xaxis)
        _log_ticks(axes.yaxis)
        _legend(axes, styles)
    caption = "A line for each task and configuration; after a search, a point at its last length."
    return Plot("Size against k", caption, [axes.figure for axes in panels])


def _seconds(record: Record) -> float | None:
    return max(record.seconds or 0, _LEAST_SECONDS) if record.is_done else None


def _label(name: str) -> str:
    return textwrap.fill(printable(name), 40, max_lines=3, break_on_hyphens=False)


def _panel() -> Any:
    return Figure(figsize=_SIZE, layout="constrained").add_subplot()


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


def _legend(axes: Any, styles: _Styles) -> None:
    handles = [axes.plot([], [], **style)[0] for style in styles.values()]
    labels = list(map(_label, styles))
    axes.figure.legend(handles, labels, loc="outside lower left")
    axes.figure.set_figheight(_SIZE[1] + 0.22 * sum(label.count("\n") + 1 for label in labels))
