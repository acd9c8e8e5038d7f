"""The paper's nine figures by name: the experiment, the plot and the caption of each."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from cpass.paper import experiments, plots
from cpass.sweep import Table


@dataclass(frozen=True)
class Entry:
    number: int
    experiment: Callable[..., Table]
    plot: Callable[[Table], Figure]
    description: str


# fmt: off
FIGURES = {
    "architecture": Entry(1, experiments.architecture, plots.architecture,
        "A port feeds a forward and a backward wave, and each antenna radiates a share of what passes. The "
        "amplitudes are the model's; the wavelength is drawn far too long."),
    "downlink": Entry(2, experiments.downlink, plots.downlink,
        "The downlink from above. The base station feeds every port, and every antenna reaches every user."),
    "dof": Entry(3, experiments.dof, plots.dof,
        "Capacity against transmit power under Scheme 1. The "
        "dotted lines rise by min(M, K) bit/s/Hz for each doubling."),
    "power-scaling": Entry(4, experiments.power_scaling, plots.power_scaling,
        "One user's received power against the number of ports, averaged in dB: by the paper's "
        "Scheme 1, by our own search, and the upper bound."),
    "convergence": Entry(5, experiments.convergence, plots.convergence,
        "The sum rate after each iteration. A drop that has stopped keeps its last value."),
    "transmit-ablation": Entry(6, experiments.ablation, plots.transmit_ablation,
        "The sum rate against the number of ports, with the splits or the precoder held at their start."),
    "pinching-ablation": Entry(7, experiments.ablation, plots.pinching_ablation,
        "The sum rate against the number of ports, with the positions, the radiation or both "
        "held at their start."),
    "architectures": Entry(8, experiments.architectures, plots.architectures,
        "The sum rate of three architectures, for one user (top) and four (bottom)."),
    "attenuation": Entry(9, experiments.attenuation, plots.attenuation,
        "The sum rate of ten users against the number of ports, at three attenuations."),
}
# fmt: on
