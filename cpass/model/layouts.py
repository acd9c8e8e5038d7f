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


def _trimmed_m(length_m: float, ports: int, radio: Radio, spacing_turns: float) -> float:
    """The greatest length up to `length_m` whose port spacing has the given phase."""
    turns = checks.number("spacing_turns", spacing_turns, 0, 1)
    if turns == 1:
        raise ValueError("spacing_turns must be below 1, since a whole turn is the same as 0; got 1")
    wavelengths = length_m / (ports + 1) / radio.guided_wavelength_m
    whole = np.floor(wavelengths * (1 + 1e-14) - turns)  # a spacing that is right but for rounding stays
    if whole + turns <= 0:
        raise ValueError(f"length_m = {length_m:g} is too short to trim to spacing_turns = {turns:g}")
    return (whole + turns) * radio.guided_wavelength_m * (ports + 1)


def _separately_fed(
    port_x_m: Array, antenna_x_m: Array, radio: Radio, height_m: float, shift_m: float
) -> System:
    """One antenna for each port, all on the line y = 0 but not connected to each other."""
    numbers = np.arange(len(port_x_m))
    return System(
        port_x_m=port_x_m,
        antenna_x_m=antenna_x_m,
        port_waveguide=numbers,
        antenna_waveguide=numbers,
        radio=radio,
        height_m=height_m,
        max_shift_m=shift_m,
    )


def _between_regions_m(ports: int, length_m: float) -> Array:
    return np.arange(1, ports + 1) * length_m / (ports + 1)


def center_fed(
    ports: int = 4,
    radio: Radio = Radio(),
    length_m: float = 100.0,
    height_m: float = 3.0,
    max_shift_m: float = 0.01,
    antennas_per_region: int = 1,
    waveguides: int = 1,
    snap_ports: bool = False,
    spacing_turns: float | None = None,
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
        spacing_turns: From 0 up to 1. Trim `length_m` by the least amount that makes the port spacing a
            whole number of guided wavelengths plus this fraction. 0.5 is a good choice. With None that
            phase is an accident of the length, and results jump about with it.
    """
    ports, length_m = _checked(ports, radio, length_m)
    per_region = checks.count("antennas_per_region", antennas_per_region, checks.MAX_ANTENNAS // (ports + 1))
    antennas = (ports + 1) * per_region
    most = min(checks.MAX_PORTS // ports, checks.MAX_ANTENNAS // antennas)
    y_m = _parallel_y_m(checks.count("waveguides", waveguides, most))
    snap_ports = checks.flag("snap_ports", snap_ports)
    if spacing_turns is not None:
        if snap_ports:
            raise ValueError(f"snap_ports=True would undo spacing_turns = {spacing_turns}; give one of them")
        length_m = _trimmed_m(length_m, ports, radio, spacing_turns)
    port_x_m = _between_regions_m(ports, length_m)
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


def segmented(
    ports: int = 4,
    radio: Radio = Radio(),
    length_m: float = 100.0,
    height_m: float = 3.0,
    max_shift_m: float = 0.01,
) -> System:
    """M pieces of waveguide end to end, each fed at its left end, with one antenna at its middle."""
    ports, length_m = _checked(ports, radio, length_m)
    left_ends_m = np.arange(ports) * length_m / ports
    return _separately_fed(left_ends_m, _spread_m(ports, length_m), radio, height_m, max_shift_m)


def fixed_array(
    ports: int = 4, radio: Radio = Radio(), length_m: float = 100.0, height_m: float = 3.0
) -> System:
    """An ordinary array: M antennas half a wavelength apart along x, centred at `length_m` / 2."""
    ports, length_m = _checked(ports, radio, length_m)
    x_m = length_m / 2 + (np.arange(ports) - (ports - 1) / 2) * radio.wavelength_m / 2
    return _separately_fed(x_m, x_m, radio, height_m, 0.0)


def distributed_antennas(
    ports: int = 4, radio: Radio = Radio(), length_m: float = 100.0, height_m: float = 3.0
) -> System:
    """A plain antenna where each port of `center_fed` is: the same cables, and no waveguide."""
    ports, length_m = _checked(ports, radio, length_m)
    x_m = _between_regions_m(ports, length_m)
    return _separately_fed(x_m, x_m, radio, height_m, 0.0)
