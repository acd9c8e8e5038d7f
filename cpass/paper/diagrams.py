"""Figs. 1 and 2 and the architectures, drawn from the coordinates and the power flow of a real system."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Arc

from cpass.model.system import System
from cpass.sweep import Table
from cpass.sweep.style import BLUE, GREEN, GREY, INK, ORANGE, RED, legend, panels, styled

DRAWN_WAVELENGTH_M = 2.5  # the real one is under 3 mm
PORT_LOOK: dict[str, Any] = {"marker": "s", "color": INK, "linestyle": "", "markersize": 7, "zorder": 3}
ANTENNA_LOOK: dict[str, Any] = dict(PORT_LOOK, marker="v", color=RED, markersize=10, label="Pinching antenna")


@styled
def architecture(table: Table) -> Figure:
    """Fig. 1: the waves that leave one middle port, and the share of its power that each antenna radiates."""
    figure, (axes,) = panels(height_in=2.5)
    ports = table.samples.drop_duplicates("port")
    lit = (len(ports) + 1) // 2
    flow = table.where(port=lit).samples
    length_m = flow["antenna_x_m"].min() + flow["antenna_x_m"].max()
    axes.fill_between([0, length_m], -3.6, 3.6, facecolor="#F1F3F5", edgecolor=GREY, linewidth=0.8)
    for row in flow.itertuples():
        x_m = np.linspace(row.from_x_m, row.antenna_x_m, 400)
        amplitude = np.sqrt(np.geomspace(row.entering, row.arriving, len(x_m)))
        wave = 4.2 * amplitude * np.sin(2 * np.pi * (x_m - row.port_x_m) / DRAWN_WAVELENGTH_M)
        colour, name = (ORANGE, "Forward") if row.antenna_x_m > row.port_x_m else (BLUE, "Backward")
        axes.plot(x_m, wave, color=colour, label=f"{name} wave")
        for size in (4, 7.6, 11.2):
            arc = Arc((row.antenna_x_m, -6), size, size, theta1=230, theta2=310, color=RED)
            axes.add_patch(arc).set_linewidth(3 * np.sqrt(row.radiated))
        axes.text(row.antenna_x_m, -13, f"{row.radiated:.0%} radiated", ha="center", va="top", fontsize=8.5)
    for row in ports.itertuples():
        colour, x_m = INK if row.port == lit else GREY, row.port_x_m
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkB": 4}
        axes.annotate(f"Port {row.port}", (x_m, 3.6), (x_m, 10), arrowprops=arrow, ha="center", color=colour)
    axes.plot(ports["port_x_m"], np.full(len(ports), 3.6), **PORT_LOOK)
    axes.plot(flow["antenna_x_m"], np.full(len(flow), -4.8), **ANTENNA_LOOK)
    axes.set(xlim=(-1, length_m + 1), ylim=(-17, 13), yticks=[], xlabel="Position along the waveguide (m)")
    axes.spines["left"].set_visible(False)
    axes.grid(False)
    return legend(figure)


@styled
def downlink(table: Table) -> Figure:
    """Fig. 2: the hall from above, with a line of sight from every antenna to every user."""
    figure, (axes,) = panels(height_in=4.6)
    kinds = ("port", "antenna", "user")
    ports, antennas, users = (table.where(kind=kind).samples[["x_m", "y_m"]].to_numpy() for kind in kinds)
    length_m, (low_m, high_m) = antennas[:, 0].min() + antennas[:, 0].max(), table.parameters["y_m"]
    axes.fill_between([0, length_m], low_m, high_m, color="#F6F7F9", zorder=0)
    axes.plot([0, length_m], [0, 0], color=GREY, linewidth=5, solid_capstyle="butt", label="Waveguide")
    for number, (x_m, _) in enumerate(ports):
        lane_m = 3 + 1.5 * number
        axes.plot([-12, x_m, x_m], [lane_m, lane_m, 0], color=INK, linewidth=0.6, label="Feed line")
    box = {"boxstyle": "round,pad=0.6", "facecolor": "white", "edgecolor": INK}
    axes.text(-18, 5, "Base\nstation\n$\\mathbf{x} = \\mathbf{Ws}$", ha="center", va="center", bbox=box)
    for number, user in enumerate(users, 1):
        for antenna in antennas:
            axes.plot(
                *np.transpose([antenna, user]), color=BLUE, linewidth=0.6, alpha=0.45, label="Line of sight"
            )
        axes.annotate(
            str(number), user, (0, 7 if user[1] > 0 else -14), textcoords="offset points", ha="center"
        )
    axes.plot(*ports.T, label="Port", **PORT_LOOK)
    axes.plot(*antennas.T, **ANTENNA_LOOK)
    axes.plot(*users.T, "o", color=GREEN, markersize=8, label="User")
    axes.set(aspect="equal", xlabel="$x$ (m)", ylabel="$y$ (m)")
    axes.set(xlim=(-32, length_m + 4), ylim=(low_m - 7, high_m + 7))
    axes.grid(False)
    return legend(figure)


def _draw_system(axes: Axes, system: System, length_m: float) -> None:
    """One line for each waveguide. Bunched ports and antennas are drawn apart, so that all can be seen."""
    lines = np.unique(system.antenna_y_m)
    port_y, antenna_y = (np.searchsorted(lines, y_m) for y_m in (system.port_y_m, system.antenna_y_m))
    port_x, antenna_x = (
        x_m
        + length_m / 40 * (np.arange(len(x_m)) - (len(x_m) - 1) / 2) * (len(lines) == 1 and np.ptp(x_m) < 0.1)
        for x_m in (system.port_x_m, system.antenna_x_m)
    )
    guided = np.abs(system.port_x_m[:, None] - system.antenna_x_m) > 0
    for m, reached in enumerate((system.routes.ahead | system.routes.behind) & guided):
        if reached.any():
            span = [min(port_x[m], *antenna_x[reached]), max(port_x[m], *antenna_x[reached])]
            axes.plot(span, [port_y[m]] * 2, color="#C4C9D0", linewidth=4, label="Waveguide")
    lift = 0.3 if len(lines) == 1 else 0
    port_look: dict[str, Any] = dict(PORT_LOOK, markersize=5.5, label="Port")
    antenna_look: dict[str, Any] = dict(ANTENNA_LOOK, markersize=7.5, label="Antenna")
    axes.plot(port_x, port_y + lift, **port_look)
    axes.plot(antenna_x, antenna_y - lift, **antenna_look)
    axes.set(ylim=(-1.2, len(lines) + 0.2), yticks=[])
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.tick_params(length=0)
    axes.grid(False, axis="y")


@styled
def side_by_side(systems: Mapping[str, System], length_m: float = 100.0) -> tuple[Figure, pd.DataFrame]:
    """Several architectures over the same hall, a row for each, and the coordinates that they show."""
    heights = [len(np.unique(system.antenna_y_m)) + 1.4 for system in systems.values()]
    size_in = 0.7 + 0.2 * len(heights) + 0.16 * sum(heights)
    figure, rows = panels(1, len(systems), size_in, sharex=True, height_ratios=heights)
    places = []
    for axes, (name, system) in zip(rows, systems.items(), strict=True):
        _draw_system(axes, system, length_m)
        axes.set_title(name, loc="left", pad=2)
        places += [(name, "port", *xy) for xy in zip(system.port_x_m, system.port_y_m, strict=True)]
        places += [(name, "antenna", *xy) for xy in zip(system.antenna_x_m, system.antenna_y_m, strict=True)]
    rows[-1].set(xlim=(-0.06 * length_m, 1.01 * length_m), xlabel="Position along the hall (m)")
    return legend(figure), pd.DataFrame(places, columns=["system", "kind", "x_m", "y_m"])
