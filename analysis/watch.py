"""Warn, as the records of a simulation come in, of what makes its results doubtful."""

from collections.abc import Mapping

import numpy as np

from ..basis.base import Basis
from ..basis.cylindrical import TRUSTED_TILT, DiskBasis
from ..basis.series import SeriesFile
from ..nbody.records import WORK, grid_radius
from ..nbody.rings import RingSums
from ..support.errors import warn
from ..support.numerics import Array
from .budget import false_tilt
from .satellites import Friction
from .warp import Warp, measure_warp

TOLERATED_ENERGY_CHANGE = 1e-2
TOLERATED_MASS_OFF_GRID = 0.05
TOLERATED_THICKENING = 1.5
TOLERATED_FALSE_TILT = 0.05
TOLERATED_LOST_FRICTION = 0.1
# In rms heights of the inner disk, and in mean radii of the whole.
TOLERATED_LIFT, TOLERATED_SHIFT = 0.5, 0.1
_INNER_MASS_FRACTION = 0.25
_STANDARD_ERRORS = 4


class Watch:
    """Gives each warning once. They depend on the series alone, so a replay gives the same."""

    def __init__(self, bases: Mapping[str, Basis], conserves_energy: bool) -> None:
        self._bases, self._conserves_energy = bases, conserves_energy
        self._first: dict[str, float] = {}
        self._first_spins: dict[str, Array] = {}
        self._turns: dict[str, float] = {}
        self._frictions: dict[str, Friction] = {}
        self._given: set[tuple[str, str]] = set()

    def inspect(self, time: float, records: Mapping[str, Array]) -> None:
        """Look at the records of one time. Times must come in order."""
        found = {("", "energy"): self._energy(records)}
        for name, basis in self._bases.items():
            found[name, "grid"] = _off_grid(name, basis, records[f"components/{name}/off_grid"])
            found[name, "friction"] = self._friction(name, time, records)
            sums = records.get(f"components/{name}/rings")
            if not isinstance(basis, DiskBasis) or sums is None:
                continue
            # In the frame of its basis, so that a tilt is what that basis has failed to follow.
            if warp := measure_warp(np.array([time]), sums[None]):
                rings, turns = RingSums(sums), f"components/{name}/rotation" in records
                found[name, "tilt"] = _tilt(name, warp, turns)
                found[name, "self torque"] = self._self_torque(name, warp, rings, records)
                found[name, "thickness"] = self._thickness(name, warp, rings)
                found[name, "offset"] = _offset(name, warp, rings)
        for key, message in found.items():
            if message and key not in self._given:
                self._given.add(key)
                warn(f"at t = {time:.4g}, {message}")

    def _energy(self, records: Mapping[str, Array]) -> str:
        energy = float(records["diagnostics/energy"])
        first = self._first.setdefault("total energy", energy)
        if not (self._conserves_energy or WORK in records) or not first:
            return ""
        work = float(records.get(WORK, 0.0))
        if (change := abs((energy - work) / first - 1)) <= TOLERATED_ENERGY_CHANGE:
            return ""
        hosts = ", or raise the host's basis.lmax" * any(k.endswith("/reaction") for k in records)
        return (
            f"the energy has changed by {change:.1%} more than any work from outside explains. "
            f"Shorten time.step{hosts}."
        )

    def _self_torque(
        self, name: str, warp: Warp, rings: RingSums, records: Mapping[str, Array]
    ) -> str:
        keys = f"components/{name}/spin", f"components/{name}/false_spin"
        if keys[1] not in records:
            return ""
        spin, false_spin = (records[key] for key in keys)
        first = self._first_spins.setdefault(name, spin)
        pairs = np.array([first, spin]), np.array([0 * false_spin, false_spin])
        if not (found := false_tilt(dict(zip(keys, pairs, strict=True)), name)):
            return ""
        turn = self._turns[name] = max(found.turned_by, self._turns.get(name, 0.0))
        whole = rings.whole()
        noise = np.degrees(warp.mean_thickness[0] / whole.radius / np.sqrt(whole.count))
        if found.false_tilt <= max(TOLERATED_FALSE_TILT * turn, _STANDARD_ERRORS * noise):
            return ""
        remedy = f'Set components.{name}.axis = "follow".'
        if f"components/{name}/rotation" in records:
            remedy = f"Raise components.{name}.basis.mmax, or else .nmax and .vertical."
        return (
            f"'{name}' has turned by {turn:.2g}°, and by {found.false_tilt:.2g}° under its own "
            f"torque, which is an error of its basis. {remedy}"
        )

    def _friction(self, name: str, time: float, records: Mapping[str, Array]) -> str:
        if f"components/{name}/reaction" not in records:
            return ""
        friction = self._frictions.setdefault(name, Friction(name))
        friction.add(time, records)
        if not friction.is_measured or abs(friction.felt_share - 1) <= TOLERATED_LOST_FRICTION:
            return ""
        return (
            f"friction has not converged: '{name}' has lost {friction.felt_share:.0%} of the "
            "angular momentum that it has given to its host. Raise the host's basis.lmax and "
            "basis.nmax."
        )

    def _thickness(self, name: str, warp: Warp, rings: RingSums) -> str:
        thickness = float(warp.mean_thickness[0])
        first = self._first.setdefault(name, thickness)
        noise = _STANDARD_ERRORS / np.sqrt(rings.whole().count)
        if not first or thickness <= first * (TOLERATED_THICKENING + noise):
            return ""
        return (
            f"'{name}' is {thickness / first:.1f} times as thick as at first, and has outgrown its "
            f"basis. Raise components.{name}.basis.thickness and .vertical, or if noise heats it, "
            "add particles."
        )


def watch_series(stored: SeriesFile) -> None:
    """Give the warnings of a simulation from its stored series."""
    bases = {name: part.basis for name, part in stored.components.items()}
    watch = Watch(bases, bool(stored.constants["conserves_energy"]))
    for time, records in stored.rows():
        watch.inspect(time, records)


def _off_grid(name: str, basis: Basis, off_grid: Array) -> str:
    count, share = off_grid
    if share <= TOLERATED_MASS_OFF_GRID:
        return ""
    return (
        f"{share:.1%} of the mass of '{name}' ({count:,.0f} particles) lies beyond r = "
        f"{grid_radius(basis):.3g}, where its basis ends. That mass has no gravity on itself. "
        "Choose a basis that reaches further, or check that the component is in equilibrium."
    )


def _tilt(name: str, warp: Warp, turns: bool) -> str:
    if warp.tilt[0] <= TRUSTED_TILT:
        return ""
    if turns:
        return (
            f"'{name}' is so warped that its best plane is {warp.tilt[0]:.1f}° from that of its "
            f"inner part, which its basis follows. Check the result with a larger "
            f"components.{name}.basis.thickness and .vertical."
        )
    return (
        f"'{name}' is tilted by {warp.tilt[0]:.1f}°. Beyond {TRUSTED_TILT:g}° a fixed basis pulls "
        f'it back toward z = 0. Set components.{name}.axis = "follow". If halo noise is the cause, '
        "give the halo quiet = { mirror = true } or more particles."
    )


def _offset(name: str, warp: Warp, rings: RingSums) -> str:
    def inner(masses: Array) -> slice:
        return slice(1 + np.searchsorted(np.cumsum(masses), _INNER_MASS_FRACTION * masses.sum()))

    core, whole = rings[inner(rings.mass)].whole(), rings.whole()
    kept = inner(warp.masses[0])
    height = np.average(warp.thickness[0, kept], weights=warp.masses[0, kept])
    lift, shift, radius = abs(core.center[2]), np.hypot(*whole.center[:2]), whole.radius
    if lift > height * (TOLERATED_LIFT + _STANDARD_ERRORS / np.sqrt(core.count)):
        where = f"{lift:.2g} out of the plane of its basis, with an inner thickness of {height:.2g}"
    elif shift > radius * (TOLERATED_SHIFT + _STANDARD_ERRORS / np.sqrt(whole.count)):
        where = f"{shift:.2g} off the axis of its basis, with a mean radius of {radius:.2g}"
    else:
        return ""
    return f"'{name}' lies {where}. Set components.{name}.center = \"follow\", if it is not."
