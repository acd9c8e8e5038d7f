"""A `System` is the hardware; a `Design` is one setting of its knobs."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpass.model import checks
from cpass.model.checks import MAX_DISTANCE_M, Array
from cpass.model.radio import Radio


def _store(owner: Any, **arrays: Array) -> None:
    for name, values in arrays.items():
        values.flags.writeable = False
        object.__setattr__(owner, name, values)


@dataclass(frozen=True, eq=False, init=False)
class Design:
    """One setting of a system's knobs, or one for each drop.

    Attributes:
        forward_split: Share of each port's power that travels toward larger x, (..., M).
        radiation: Share of the passing power that each antenna radiates, (..., N).
        antenna_x_m: Where each antenna sits, (..., N).
    """

    forward_split: Array
    radiation: Array
    antenna_x_m: Array

    def __init__(self, forward_split: ArrayLike, radiation: ArrayLike, antenna_x_m: ArrayLike) -> None:
        _store(
            self,
            forward_split=checks.array("forward_split", forward_split, "M", 0, 1),
            radiation=checks.array("radiation", radiation, "N", 0, 1),
            antenna_x_m=checks.array("antenna_x_m", antenna_x_m, "N", -MAX_DISTANCE_M, MAX_DISTANCE_M),
        )
        if self.radiation.shape[-1] != self.antenna_x_m.shape[-1]:
            raise ValueError(
                "radiation and antenna_x_m must have one entry for each antenna, "
                f"got shapes {self.radiation.shape} and {self.antenna_x_m.shape}"
            )
        drop_axes(self)


def drop_axes(design: Design) -> tuple[int, ...]:
    """The leading axes that the three arrays of a design share."""
    return checks.drop_shape(**{name: values.shape[:-1] for name, values in vars(design).items()})


def _coordinates(kind: str, x_m: ArrayLike, y_m: ArrayLike, most: int) -> dict[str, Array]:
    x = checks.array(f"{kind}_x_m", x_m, f"{kind}s", -MAX_DISTANCE_M, MAX_DISTANCE_M)
    y = checks.array(f"{kind}_y_m", [y_m], f"{kind}s", -MAX_DISTANCE_M, MAX_DISTANCE_M)[0]
    if x.ndim != 1 or len(x) > most:
        raise ValueError(f"{kind}_x_m must be a flat list of at most {most:,} numbers, got shape {x.shape}")
    if y.shape not in ((), x.shape):
        raise ValueError(f"{kind}_y_m must be one number or have shape {x.shape}, got shape {y.shape}")
    return {f"{kind}_x_m": x, f"{kind}_y_m": np.full(x.shape, y)}


@dataclass(frozen=True, eq=False, init=False)
class System:
    """Ports and antennas on waveguides that run along x. Those with the same y share a waveguide.

    The geometry decides which knobs exist. A port with antennas on one side only sends everything that
    way. An antenna that has no other to pass a wave on to radiates all of it. The solvers leave both alone.

    Args:
        port_x_m: Where the M ports are.
        antenna_x_m: Nominal places of the N antennas, ordered by waveguide and then by x.
        port_y_m: The waveguide of each port, or one y for all.
        antenna_y_m: The waveguide of each antenna, or one y for all.
        radio: The radio constants.
        height_m: Height of the waveguides above the users.
        max_shift_m: How far an antenna may slide from its nominal place. No shift may bring it to a
            port, or within half a wavelength of a neighbour.
    """

    port_x_m: Array
    antenna_x_m: Array
    port_y_m: Array = field(repr=False)
    antenna_y_m: Array = field(repr=False)
    radio: Radio
    height_m: float
    max_shift_m: float

    def __init__(
        self,
        *,
        port_x_m: ArrayLike,
        antenna_x_m: ArrayLike,
        port_y_m: ArrayLike = 0.0,
        antenna_y_m: ArrayLike = 0.0,
        radio: Radio = Radio(),
        height_m: float = 3.0,
        max_shift_m: float = 0.01,
    ) -> None:
        checks.instance("radio", radio, Radio)
        object.__setattr__(self, "radio", radio)
        for name, value in (("height_m", height_m), ("max_shift_m", max_shift_m)):
            object.__setattr__(self, name, checks.number(name, value, 0, MAX_DISTANCE_M))
        _store(self, **_coordinates("port", port_x_m, port_y_m, checks.MAX_PORTS))
        _store(self, **_coordinates("antenna", antenna_x_m, antenna_y_m, checks.MAX_ANTENNAS))
        if lonely := set(self.port_y_m.tolist()) ^ set(self.antenna_y_m.tolist()):
            raise ValueError(
                "port_y_m and antenna_y_m must name the same waveguides, "
                f"but the one at y = {min(lonely):g} m lacks a port or an antenna"
            )
        if np.count_nonzero(np.diff(self.antenna_y_m)) >= len(set(self.antenna_y_m.tolist())):
            raise ValueError(f"antenna_y_m must list the antennas by waveguide, got {self.antenna_y_m}")
        self._check_clearance(self.antenna_x_m, self.max_shift_m)

    @property
    def ports(self) -> int:
        """M, the number of ports on all waveguides."""
        return len(self.port_x_m)

    @property
    def antennas(self) -> int:
        """N, the number of antennas on all waveguides."""
        return len(self.antenna_x_m)

    def initial_design(self) -> Design:
        """Where the solvers start: even splits, and every antenna in its nominal place.

        The antennas between two ports together radiate half of a passing wave. Those past the last
        port radiate all of it, in equal parts.
        """
        ahead, behind = self._ahead, self._behind
        split = np.where(self._free_split, 0.5, ahead.any(axis=1))
        radiation = np.ones(self.antennas)
        for n in np.flatnonzero(self._free_radiation):
            same_region = np.flatnonzero(((ahead == ahead[:, [n]]) & (behind == behind[:, [n]])).all(axis=0))
            if ahead[:, n].any() and behind[:, n].any():
                radiation[n] = 1 - 0.5 ** (1 / len(same_region))
            else:
                radiation[n] = 1 / np.sum(same_region >= n if ahead[:, n].any() else same_region <= n)
        return Design(split, radiation, self.antenna_x_m)

    def symmetric_design(self) -> Design:
        """The configuration of the paper's theorems: every antenna radiates half, the end ones too."""
        return replace(self.initial_design(), radiation=np.full(self.antennas, 0.5))

    @cached_property
    def _ahead(self) -> Array:
        """(M, N): whether the forward wave of port m meets antenna n."""
        return (self.port_y_m[:, None] == self.antenna_y_m) & (self.port_x_m[:, None] < self.antenna_x_m)

    @cached_property
    def _behind(self) -> Array:
        """(M, N): whether the backward wave of port m meets antenna n."""
        return (self.port_y_m[:, None] == self.antenna_y_m) & ~self._ahead

    @cached_property
    def _free_split(self) -> Array:
        """(M,): the ports that have antennas on both sides."""
        return np.logical_and(self._ahead.any(axis=1), self._behind.any(axis=1))

    @cached_property
    def _free_radiation(self) -> Array:
        """(N,): the antennas that pass some wave on to a neighbour."""
        onward, backward = ((side[:, :-1] & side[:, 1:]).any(axis=0) for side in (self._ahead, self._behind))
        return np.append(onward, False) | np.append(False, backward)

    def _check_clearance(self, x_m: Array, shift_m: float) -> None:
        """Refuse antennas at `x_m` (..., N) that, within `shift_m`, reach a port or crowd each other."""
        given = f" with max_shift_m = {shift_m:g}" if shift_m else ""
        port_x_m = self.port_x_m[:, None]
        low_m = np.where(self._ahead, port_x_m, -np.inf).max(axis=0)
        high_m = np.where(self._behind, port_x_m, np.inf).min(axis=0)
        room_m = np.minimum(x_m - low_m, high_m - x_m)
        if (crossing := room_m <= shift_m).any():
            raise ValueError(
                f"antenna_x_m = {x_m[crossing][0]:g}{given} reaches or crosses a port: its distance "
                f"from the port, {room_m[crossing][0]:g} m, must be more than {shift_m:g} m"
            )
        least_m = 2 * shift_m + self.radio.wavelength_m / 2
        crowded = (np.diff(x_m) < least_m - 1e-12) & (np.diff(self.antenna_y_m) == 0)
        if crowded.any():
            raise ValueError(
                f"antenna_x_m must rise by at least {least_m:g} m along a waveguide{given}, so that "
                f"antennas stay half a wavelength apart; got {x_m[..., :-1][crowded][0]:g} "
                f"and then {x_m[..., 1:][crowded][0]:g}"
            )


def checked_design(system: System, design: Design | None, name: str = "design") -> Design:
    """Return `design` if it fits `system`, or the initial design for None."""
    checks.instance("system", system, System)
    if design is None:
        return system.initial_design()
    checks.instance(name, design, Design)
    for part, length in (("forward_split", system.ports), ("radiation", system.antennas)):
        if (shape := getattr(design, part).shape)[-1] != length:
            raise ValueError(f"{name}.{part} must have shape (..., {length}) for this system, got {shape}")
    system._check_clearance(design.antenna_x_m, 0.0)
    return design
