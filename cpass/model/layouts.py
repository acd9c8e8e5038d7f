"""The architectures. Each is only a list of coordinates for `System`."""

import numpy as np

from cpass.model import checks
from cpass.model.checks import Array
from cpass.model.radio import Radio
from cpass.model.system import System

WAVEGUIDE_SPACING_M = 1.0
FEED_SPACING_WAVELENGTHS = 1.25  # between the bunched ports of the paper's baselines


def _checked(ports: int, radio: Radio, length_m: float) -> tuple[int, float]:
    checks.instance("radio", radio, Radio)
    length_m = checks.number("length_m", length_m, 1e-3, checks.MAX_DISTANCE_M)
    return checks.count("ports", ports, checks.MAX_PORTS), length_m


def _spread_m(antennas: int, length_m: float) -> Array:
    """The midpoints of `antennas` equal parts of the length."""
    return (np.arange(antennas) + 0.5) * length_m / antennas


def _bunched_m(ports: int, radio: Radio) -> Array:
    return FEED_SPACING_WAVELENGTHS * radio.guided_wavelength_m * np.arange(1, ports + 1)


def _parallel_y_m(waveguides: int) -> Array:
    return np.arange(0, -waveguides, -1) * WAVEGUIDE_SPACING_M


def center_fed(
    ports: int = 4,
    radio: Radio = Radio(),
    length_m: float = 100.0,
    height_m: float = 3.0,
    max_shift_m: float = 0.01,
    antennas_per_region: int = 1,
    waveguides: int = 1,
    snap_ports: bool = False,
) -> System:
    """C-PASS: M evenly spaced ports cut a waveguide into M + 1 regions, each with its antennas.

    Args:
        ports: Ports on each waveguide.
        radio: The radio constants.
        length_m: Length of the waveguide, which starts at x = 0.
        height_m: Its height above the users.
        max_shift_m: How far an antenna may slide from its nominal place.
        antennas_per_region: Antennas spread evenly over each region.
        waveguides: Parallel copies, at y = 0, -1, -2, ... m.
        snap_ports: Move each port to the nearest multiple of half a guided wavelength, so that an
            antenna can be in phase with all of them at once.
    """
    ports, length_m = _checked(ports, radio, length_m)
    per_region = checks.count("antennas_per_region", antennas_per_region, checks.MAX_ANTENNAS // (ports + 1))
    antennas = (ports + 1) * per_region
    most = min(checks.MAX_PORTS // ports, checks.MAX_ANTENNAS // antennas)
    y_m = _parallel_y_m(checks.count("waveguides", waveguides, most))
    if not isinstance(snap_ports, bool | np.bool_):
        raise TypeError(f"snap_ports must be True or False, got {snap_ports!r}")
    port_x_m = np.arange(1, ports + 1) * length_m / (ports + 1)
    if snap_ports:
        half_m = radio.guided_wavelength_m / 2
        port_x_m = np.round(port_x_m / half_m) * half_m
    return System(
        port_x_m=np.tile(port_x_m, len(y_m)),
        port_y_m=np.repeat(y_m, ports),
        antenna_x_m=np.tile(_spread_m(antennas, length_m), len(y_m)),
        antenna_y_m=np.repeat(y_m, antennas),
        radio=radio,
        height_m=height_m,
        max_shift_m=max_shift_m,
    )


def end_fed(
    ports: int = 4,
    radio: Radio = Radio(),
    length_m: float = 100.0,
    height_m: float = 3.0,
    max_shift_m: float = 0.01,
) -> System:
    """The paper's Baseline 2: the antennas of `center_fed`, with all M ports bunched near x = 0."""
    ports, length_m = _checked(ports, radio, length_m)
    port_x_m, antenna_x_m = _bunched_m(ports, radio), _spread_m(ports + 1, length_m)
    if port_x_m[-1] >= antenna_x_m[0]:
        raise ValueError(
            f"ports = {ports} reach x = {port_x_m[-1]:g} m, but must end before the first antenna, "
            f"at {antenna_x_m[0]:g} m for length_m = {length_m:g}"
        )
    return System(
        port_x_m=port_x_m, antenna_x_m=antenna_x_m, radio=radio, height_m=height_m, max_shift_m=max_shift_m
    )


def multi_waveguide(
    ports: int = 4,
    radio: Radio = Radio(),
    length_m: float = 100.0,
    height_m: float = 3.0,
    max_shift_m: float = 0.01,
) -> System:
    """The paper's Baseline 3: M waveguides 1 m apart, each with one port near x = 0 and one antenna."""
    ports, length_m = _checked(ports, radio, length_m)
    return System(
        port_x_m=_bunched_m(ports, radio),
        port_y_m=_parallel_y_m(ports),
        antenna_x_m=_spread_m(ports, length_m),
        antenna_y_m=_parallel_y_m(ports),
        radio=radio,
        height_m=height_m,
        max_shift_m=max_shift_m,
    )


def colocated(
    ports: int = 4,
    radio: Radio = Radio(),
    length_m: float = 100.0,
    height_m: float = 3.0,
    max_shift_m: float = 0.01,
) -> System:
    """The earlier C-PASS: M ports bunched at the middle, and M + 1 antennas shared between the halves."""
    ports, length_m = _checked(ports, radio, length_m)
    bunch_m, half_m, left = _bunched_m(ports, radio), length_m / 2, (ports + 1) // 2
    port_x_m = half_m + bunch_m - bunch_m.mean()
    antenna_x_m = np.append(_spread_m(left, half_m), half_m + _spread_m(ports + 1 - left, half_m))
    if port_x_m[-1] >= antenna_x_m[left]:
        raise ValueError(f"ports = {ports} must fit between the middle antennas for length_m = {length_m:g}")
    return System(
        port_x_m=port_x_m, antenna_x_m=antenna_x_m, radio=radio, height_m=height_m, max_shift_m=max_shift_m
    )
