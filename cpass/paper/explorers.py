"""Plotly figures whose sliders pick among results computed in advance, so that they need no server.

Each is a plain dict, which `plotly.io.show` takes. Building one doesn't need Plotly.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from cpass.model.channel import free_space_channel, waveguide_matrix
from cpass.model.checks import Array
from cpass.model.rates import squared
from cpass.model.system import System
from cpass.paper.experiments import power_flow
from cpass.solve.driver import Result
from cpass.sweep import Table
from cpass.sweep.style import BLUE, COLOURS, INK, LAYOUT_NAMES, ORANGE, RED

Spec = dict[str, Any]
Slider = tuple[str, Sequence[float] | Array, int]  # its name, its values, and where it starts


def _short(values: Any, digits: int = 3) -> list[Any]:
    return list(np.round(values, digits).tolist())


def _explorer(traces: Callable[..., list[Spec]], first: Slider, second: Slider | None, **layout: Any) -> Spec:
    """Plotly's sliders know nothing of each other. So the first picks what shows, and the second sets y."""

    def all_traces(value: float | None) -> list[Spec]:
        groups = [traces(level) if value is None else traces(level, value) for level in first[1]]
        return [trace | {"visible": j == first[2]} for j, group in enumerate(groups) for trace in group]

    data = all_traces(second[1][second[2]] if second else None)
    owners = np.arange(len(data)) * len(first[1]) // len(data)
    changes = [(first, [{"visible": (owners == j).tolist()} for j in range(len(first[1]))])]
    if second:
        changes.append((second, [{"y": [trace["y"] for trace in all_traces(value)]} for value in second[1]]))
    sliders = []
    for row, ((name, values, start), updates) in enumerate(changes):
        steps = [
            {"label": f"{v:g}", "method": "restyle", "args": [u]}
            for v, u in zip(values, updates, strict=True)
        ]
        label = {"prefix": f"{name}: ", "font": {"size": 13}}
        sliders.append({"steps": steps, "active": start, "currentvalue": label, "pad": {"t": 55 + 85 * row}})
    frame = {
        "sliders": sliders,
        "height": 430 + 85 * len(sliders),
        "margin": {"l": 55, "r": 15, "t": 40, "b": 70 + 85 * len(sliders)},
        "legend": {"orientation": "h", "y": 1, "yanchor": "bottom"},
        "font": {"color": INK},
    }
    return {"data": data, "layout": frame | layout}


def _axis(title: str, **options: Any) -> Spec:
    return {"title": {"text": title}, **options}


def flow(system: System, port: int) -> Spec:
    """The power from one port (counted from 1), as its split and the inner antennas' radiation change."""
    start = system.initial_design()

    def traces(split: float, radiation: float) -> list[Spec]:
        shares = np.where(start.radiation < 1, radiation, 1)
        design = replace(start, forward_split=np.full(system.ports, split), radiation=shares)
        rows = power_flow(system, design).query(f"port == {port}")
        bars = {"x": _short(rows["antenna_x_m"]), "y": _short(100 * rows["radiated"], 1), "width": 3}
        found = [bars | {"type": "bar", "name": "Radiated", "marker": {"color": RED}, "zorder": 1}]
        ahead = rows["antenna_x_m"] > rows["port_x_m"]
        for name, colour, side in (("Backward", BLUE, rows[~ahead][::-1]), ("Forward", ORANGE, rows[ahead])):
            x_m = np.linspace(side["from_x_m"], side["antenna_x_m"], 5).T.ravel()
            percent = 100 * side["entering"].to_numpy()[:, None]
            left = np.exp(
                -2 * system.radio.attenuation_np_per_m * np.abs(x_m - np.repeat(side["from_x_m"], 5))
            )
            wave = {"x": _short(x_m), "y": _short(np.repeat(percent, 5) * left, 1), "line": {"color": colour}}
            found.append(wave | {"mode": "lines", "fill": "tozeroy", "name": f"{name} wave"})
        return found

    splits, radiations = ("Forward split β", np.arange(11) / 10, 5), ("Radiation δ", np.arange(1, 11) / 10, 4)
    axes = {"xaxis": _axis("Position (m)"), "yaxis": _axis("Share of the port's power (%)", range=[0, 102])}
    return _explorer(traces, splits, radiations, **axes)


def beam_maps(system: System, result: Result, x_m: Array, y_m: Array, fringes: bool) -> Array:
    """The power in watts that each beam of one drop brings to a grid of places: (len(y), len(x), K).

    Without `fringes` it is the mean over a patch many wavelengths wide, in which the antennas' cross
    terms cancel. Sampling the fringes on a coarse grid would draw false patterns.
    """
    channel = free_space_channel(system, np.stack(np.meshgrid(x_m, y_m), axis=-1), result.design)
    radiated = waveguide_matrix(system, result.design).T @ result.precoder
    return squared(channel @ radiated) if fringes else squared(channel) @ squared(radiated)


def coverage(system: System, users: Array, result: Result, around: int | None = None) -> Spec:
    """Each beam's power over the noise: across the hall, or within 6 mm of the user `around` (from 1)."""
    x, y, unit, places = np.linspace(0, 100, 51), np.linspace(-50, 50, 51), "m", users
    if around is None:
        power_w = beam_maps(system, result, x, y, fringes=False)
    else:
        x = y = np.linspace(-6, 6, 49)
        centre_m, unit = users[around - 1], f"mm from user {around}"
        power_w = beam_maps(system, result, centre_m[0] + x / 1000, centre_m[1] + y / 1000, fringes=True)
        places = 1000 * (users - centre_m)
    snr_db = 10 * np.log10(1 + power_w / system.radio.noise_w)
    scale = {
        "zmax": snr_db.max(),
        "zmin": snr_db.max() - 40,
        "colorbar": {"title": {"text": "dB"}, "thickness": 12},
    }
    marks: Spec = {
        "x": _short(places[:, 0]),
        "y": _short(places[:, 1]),
        "text": list(range(1, len(users) + 1)),
    }
    ring = {"symbol": "circle-open", "color": "white", "size": 20, "line": {"width": 2}}
    marks |= {"mode": "markers+text", "marker": ring, "showlegend": False, "textposition": "top center"}
    marks |= {"textfont": {"color": "white", "shadow": "auto", "weight": "bold"}, "cliponaxis": False}

    def traces(beam: int) -> list[Spec]:
        heat = {"type": "heatmap", "x": _short(x), "y": _short(y), "z": _short(snr_db[..., beam - 1], 1)}
        return [heat | scale | {"colorscale": "Viridis", "zsmooth": "best"}, marks]

    xaxis, yaxis = (
        _axis(f"{n} ({unit})", range=[v[0], v[-1]], constrain="domain") for n, v in (("x", x), ("y", y))
    )
    beams = ("Beam for user", range(1, len(users) + 1), 0)
    return _explorer(traces, beams, None, xaxis=xaxis, yaxis=yaxis | {"scaleanchor": "x"})


def architectures(table: Table) -> Spec:
    """The mean sum rate against M, from a table over layout, ports, attenuation and power."""

    def traces(np_per_m: float, power_dbw: float) -> list[Spec]:
        found = []
        for (layout, name), colour, symbol in zip(LAYOUT_NAMES.items(), COLOURS, (0, 1, 5), strict=False):
            rows = table.where(layout=layout, attenuation_np_per_m=np_per_m, power_dbw=power_dbw).summary
            x = _short(rows["ports"])
            outline = _short(np.append(rows["sum_rate_low"], rows["sum_rate_high"][::-1]), 1)
            band = {"x": x + x[::-1], "y": outline, "fillcolor": colour, "opacity": 0.2, "hoverinfo": "skip"}
            line = {"x": x, "y": _short(rows["sum_rate"], 1), "name": name, "mode": "lines+markers"}
            found.append(band | {"mode": "none", "fill": "toself", "showlegend": False})
            found.append(line | {"marker": {"color": colour, "symbol": symbol, "size": 8}})
        return found

    losses = ("Attenuation (Np/m)", table.levels("attenuation_np_per_m"), 1)
    powers = ("Transmit power (dBW)", table.levels("power_dbw"), len(table.levels("power_dbw")) // 2)
    yaxis = _axis("Sum rate (bit/s/Hz)", range=[0, 1.03 * table.summary["sum_rate_high"].max()])
    return _explorer(
        traces, losses, powers, xaxis=_axis("Ports M", tickvals=table.levels("ports")), yaxis=yaxis
    )
