"""A still: an explorer's first view, drawn by matplotlib, for print and for viewers without Plotly."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpass.sweep import style

Spec = Mapping[str, Any]
MARKERS = {0: "o", 1: "s", 2: "D", 5: "^", "circle": "o", "square": "s", "diamond": "D", "triangle-up": "^"}
DASHES = {"dash": "--", "dot": ":", "dashdot": "-."}


def _title(part: Spec) -> str:
    title = part.get("title", "")
    return title if isinstance(title, str) else title.get("text", "")


def _label(trace: Spec) -> str | None:
    return trace.get("name") if trace.get("showlegend", True) else None


def _bar(axes: Axes, trace: Spec) -> None:
    color = trace.get("marker", {}).get("color")
    axes.bar(trace["x"], trace["y"], trace.get("width", 0.8), color=color, label=_label(trace), zorder=3)


def _heatmap(axes: Axes, trace: Spec) -> None:
    scale = {
        "cmap": trace.get("colorscale", "Viridis").lower(),
        "vmin": trace.get("zmin"),
        "vmax": trace.get("zmax"),
    }
    shading: Any = "gouraud" if trace.get("zsmooth") else "nearest"
    mesh = axes.pcolormesh(trace["x"], trace["y"], trace["z"], shading=shading, rasterized=True, **scale)
    bar = axes.inset_axes((1.03, 0, 0.035, 1))
    axes.figure.colorbar(mesh, cax=bar, label=_title(trace.get("colorbar", {})))
    axes.grid(False)


def _scatter(axes: Axes, trace: Spec) -> None:
    x, y = trace["x"], np.array(trace["y"], dtype=float)
    mode = trace.get("mode", "lines")
    line = trace.get("line", {})
    marker = trace.get("marker", {})
    symbol = marker.get("symbol", 0)
    (drawn,) = axes.plot(
        x,
        y,
        color=line.get("color", marker.get("color")),
        linestyle=DASHES.get(line.get("dash"), "-") if "lines" in mode else "none",
        marker=MARKERS.get(symbol, "o") if "markers" in mode else "none",
        markersize=0.6 * marker.get("size", 6),
        fillstyle="none" if str(symbol).endswith("-open") else "full",
        label=_label(trace),
    )
    shade = {"color": trace.get("fillcolor", drawn.get_color()), "alpha": trace.get("opacity", 0.4), "lw": 0}
    if (fill := trace.get("fill", "none")) == "toself":
        axes.fill(x, y, **shade)
    elif fill == "tozeroy":
        axes.fill_between(x, y, **shade)
    elif fill != "none":
        raise ValueError(f"a still can fill 'toself' or 'tozeroy', got {fill!r}")
    if "text" in mode:
        look = {"color": trace.get("textfont", {}).get("color", style.INK), "ha": "center", "weight": "bold"}
        for text, place in zip(trace["text"], zip(x, y, strict=True), strict=True):
            axes.annotate(str(text), place, (0, 8), textcoords="offset points", **look)


def _setting(slider: Spec) -> str:
    words = slider.get("currentvalue", {})
    step = slider["steps"][slider.get("active", 0)]
    return f"{words.get('prefix', '')}{step['label']}{words.get('suffix', '')}"


def _frame(axes: Axes, layout: Spec) -> None:
    for name in "xy":
        axis = layout.get(f"{name}axis", {})
        logarithmic = axis.get("type") == "log"
        settings = {f"{name}label": _title(axis)} | ({f"{name}scale": "log"} if logarithmic else {})
        axes.set(**settings)
        if "tickvals" in axis:
            getattr(axes, f"set_{name}ticks")(axis["tickvals"], axis.get("ticktext"))
        if "range" in axis:  # Plotly gives a logarithmic range as exponents
            axes.set(**{f"{name}lim": np.power(10.0, axis["range"]) if logarithmic else axis["range"]})
        if "scaleanchor" in axis:
            axes.set_aspect("equal")
    axes.set_title(",  ".join(map(_setting, layout.get("sliders", []))), wrap=True)


@style.styled
def still(spec: Spec) -> Figure:
    """The visible traces of a Plotly dict on one pair of axes, with the sliders' settings as the title."""
    painters = {"bar": _bar, "heatmap": _heatmap, "scatter": _scatter}
    figure, (axes,) = style.panels()
    for trace in spec["data"]:
        if (kind := trace.get("type", "scatter")) not in painters:
            raise ValueError(f"a still can draw {', '.join(painters)}, got {kind!r}")
        if (trace.get("xaxis", "x"), trace.get("yaxis", "y")) != ("x", "y"):
            raise ValueError("a still has one pair of axes, but a trace names another")
        if trace.get("visible", True) is True:
            painters[kind](axes, trace)
    _frame(axes, spec["layout"])
    return style.legend(figure) if axes.get_legend_handles_labels()[0] else figure
