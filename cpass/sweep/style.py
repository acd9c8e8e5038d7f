"""One look for every figure: Okabe and Ito's colour-blind-safe colours, each with its own marker."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cpass.sweep.table import Table

P = ParamSpec("P")
R = TypeVar("R")

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555")
BLUE, RED, GREEN, ORANGE = COLOURS[:4]
INK, GREY = "#222222", "#8A8F98"
MARKERS = "os^DvpX"
WIDTH_IN = 7.2  # two columns of a journal page

RC: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.size": 9.5,
    "grid.color": "#E6E8EB",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "savefig.dpi": 200,
}
LAYOUT_NAMES = {"center_fed": "C-PASS", "end_fed": "End-fed", "multi_waveguide": "Multi-waveguide"}
ALL_LAYOUT_NAMES = LAYOUT_NAMES | {
    "segmented": "Segmented",
    "distributed_antennas": "Distributed antennas",
    "fixed_array": "Fixed array",
    "colocated": "Co-located",
}
METHOD_NAMES = {"paper": "Algorithm 1", "direct": "Direct solver"}
AXIS_LABELS = {
    "length_m": "Length $L$ (m)",
    "attenuation_np_per_m": r"Attenuation $\alpha$ (Np/m)",
    "spacing_turns": "Phase of the port spacing (turns)",
    "port_coupling": "Port coupling $c$",
    "ports": "Ports $M$",
    "users": "Users $K$",
    "power_dbw": "Transmit power $P_T$ (dBW)",
    "power_dbm": "Transmit power $P_T$ (dBm)",
    "iteration": "Iteration",
    "sum_rate": "Sum rate (bit/s/Hz)",
    "running_rate": "Sum rate (bit/s/Hz)",
    "capacity": "Capacity (bit/s/Hz)",
    "tuned_dbw": "Received power (dBW)",
    "scheme_1_dbw": "Received power (dBW)",
}


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Use our look inside `draw`, and leave the user's settings as they were."""

    @wraps(draw)
    def in_style(*arguments: P.args, **keywords: P.kwargs) -> R:
        with matplotlib.rc_context(RC):
            return draw(*arguments, **keywords)

    return in_style


def panels(
    columns: int = 1, rows: int = 1, height_in: float = 3.3, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of the standard width, and its axes as a flat list."""
    figure = Figure(figsize=(WIDTH_IN, height_in), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def curve(axes: Axes, table: Table, x: str, y: str, label: str, series: int = 0, **options: Any) -> None:
    """Draw the mean of column `y` against axis `x` with its 95% band, in the look of the given series.

    Further keywords go to matplotlib's `plot`, and override that look.
    """
    rows, look = table.summary.sort_values(x), series % len(COLOURS)
    if rows[x].duplicated().any():
        raise ValueError(f"table must have one point for each {x}; narrow it with table.where(...)")
    options = {"color": COLOURS[look], "marker": MARKERS[look]} | normalize_kwargs(options, Line2D)
    (line,) = axes.plot(rows[x], rows[y], label=label, **options)
    axes.fill_between(rows[x], rows[f"{y}_low"], rows[f"{y}_high"], color=line.get_color(), alpha=0.2, lw=0)
    axes.set(xlabel=AXIS_LABELS.get(x, x), ylabel=AXIS_LABELS.get(y, y))
    if x in ("ports", "users"):
        axes.set_xticks(rows[x], rows[x])


def curves(axes: Axes, table: Table, x: str, y: str, by: str, names: Mapping[Any, str]) -> None:
    """A `curve` for each value of the axis `by` that has a name and is in the table."""
    for series, (value, name) in enumerate(names.items()):
        if value in table.levels(by):
            curve(axes, table.where(**{by: value}), x, y, name, series)


def legend(figure: Figure, columns: int = 3) -> Figure:
    """Put one legend above the axes, where it cannot hide data."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), list(entries), loc="outside upper center", ncols=columns)
    return figure
