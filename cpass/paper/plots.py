"""The paper's figures. Each function takes its experiment's table and returns a matplotlib figure."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from cpass.paper.diagrams import architecture as architecture
from cpass.paper.diagrams import downlink as downlink
from cpass.paper.experiments import DOF_PAIRS
from cpass.sweep import Table
from cpass.sweep.style import INK, LAYOUT_NAMES, curve, curves, legend, panels, styled


@styled
def dof(table: Table) -> Figure:
    """Fig. 3: capacity against power, with a reference line for each slope min(M, K)."""
    figure, (axes,) = panels(height_in=3.9)
    last_dbw, reach_db, ends = max(table.levels("power_dbw")), np.array([-40, 0]), {}
    for series, (ports, users) in enumerate(DOF_PAIRS):
        part = table.where(ports=ports, users=users)
        curve(axes, part, "power_dbw", "capacity", f"$M$ = {ports}, $K$ = {users}", series)
        ends[min(ports, users)] = part.mean("capacity", power_dbw=last_dbw)
    for rank, end in ends.items():
        line = end - 12 + rank * reach_db * np.log2(10) / 10  # set below its curve, to be seen
        axes.plot(last_dbw + reach_db, line, ":", color=INK, linewidth=1)
        axes.annotate(f"  slope {rank}", (last_dbw, line[1]), va="center", fontsize=8.5)
    axes.set_xlim(right=last_dbw + 12)
    return legend(figure, 4)


@styled
def power_scaling(table: Table) -> Figure:
    """Fig. 4: the received power and its bound against M, with 10 log10 M through the bound's last point."""
    figure, sides = panels(len(table.levels("power_dbw")))
    for axes, power_dbw in zip(sides, table.levels("power_dbw"), strict=True):
        part, ports = table.where(power_dbw=power_dbw), sorted(table.levels("ports"))
        axes.set(xscale="log", title=f"$P_T$ = {power_dbw:g} dBW")
        axes.minorticks_off()
        curve(axes, part, "ports", "bound_dbw", r"Upper bound $\bar{P}_R$", 1)
        curve(axes, part, "ports", "tuned_dbw", "Our search", 2)
        curve(axes, part, "ports", "scheme_1_dbw", "Scheme 1, by Algorithm 1", 0)
        line = part.mean("bound_dbw", ports=ports[-1]) + 10 * np.log10(np.divide(ports, ports[-1]))
        axes.plot(ports, line, ":", color=INK, linewidth=1, label=r"$\mathcal{O}(M)$")
    return legend(figure, 4)


@styled
def convergence(table: Table) -> Figure:
    """Fig. 5: the mean sum rate after each iteration."""
    figure, (axes,) = panels(height_in=3.9)
    for (series, power_dbw), ports in product(enumerate(table.levels("power_dbw")), table.levels("ports")):
        part, label = table.where(ports=ports, power_dbw=power_dbw), f"$M$ = {ports}, {power_dbw:g} dBW"
        dashes = {"linestyle": "--", "markerfacecolor": "white"} if ports == 1 else {}
        curve(axes, part, "iteration", "running_rate", label, series, markevery=2, **dashes)
    axes.set_ylim(bottom=0)
    return legend(figure)


def _ablation(table: Table, held: dict[str, str]) -> Figure:
    figure, sides = panels(len(table.levels("power_dbw")))
    names = {"nothing": "All optimised"} | held
    for axes, power_dbw in zip(sides, table.levels("power_dbw"), strict=True):
        curves(axes, table.where(power_dbw=power_dbw), "ports", "sum_rate", "hold", names)
        axes.set(title=f"$P_T$ = {power_dbw:g} dBW", ylim=(0, None))
    return legend(figure, len(names))


@styled
def transmit_ablation(table: Table) -> Figure:
    """Fig. 6: the sum rate with the splits or the precoder held."""
    return _ablation(table, {"split": "Fixed splits", "precoder": "Fixed precoder"})


@styled
def pinching_ablation(table: Table) -> Figure:
    """Fig. 7: the sum rate with the positions, the radiation or both held."""
    held = {
        "positions": "Fixed positions",
        "radiation": "Fixed radiation",
        "positions+radiation": "Both fixed",
    }
    return _ablation(table, held)


@styled
def architectures(table: Table) -> Figure:
    """Fig. 8: the three architectures against M and against the power, a row for each K."""
    counts = table.levels("users")
    figure, grid = panels(2, len(counts), 2.7 * len(counts), sharey="row")
    views = (("ports", {"power_dbw": 30}, "$P_T$ = 30 dBW"), ("power_dbw", {"ports": 4}, "$M$ = 4"))
    for axes, (users, (x, fixed, title)) in zip(grid, product(counts, views), strict=True):
        curves(axes, table.where(users=users, **fixed), x, "sum_rate", "layout", LAYOUT_NAMES)
        axes.set_title(f"$K$ = {users}, {title}")
    for axes in grid[1::2]:
        axes.set(ylim=(0, None), ylabel="")
    return legend(figure)


@styled
def attenuation(table: Table) -> Figure:
    """Fig. 9: C-PASS and the multi-waveguide baseline against M, a panel for each attenuation."""
    levels = table.levels("attenuation_np_per_m")
    figure, sides = panels(len(levels), sharey=True)
    for axes, np_per_m in zip(sides, levels, strict=True):
        part = table.where(attenuation_np_per_m=np_per_m, power_dbw=30)
        curves(axes, part, "ports", "sum_rate", "layout", LAYOUT_NAMES)
        axes.set_title(rf"$\alpha$ = {np_per_m:g} Np/m")
        axes.label_outer()
    sides[0].set_ylim(bottom=0)
    return legend(figure)
