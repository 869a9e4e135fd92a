"""Warn, as the records of a simulation come in, of what makes its results doubtful."""

from collections.abc import Mapping

import numpy as np

from ..basis.base import Basis
from ..basis.cylindrical import TRUSTED_TILT, DiskBasis
from ..basis.series import SeriesFile
from ..nbody.records import grid_radius
from ..support.errors import warn
from ..support.numerics import Array
from .warp import Warp, measure_warp

TOLERATED_ENERGY_CHANGE = 1e-2
TOLERATED_MASS_OFF_GRID = 0.05
TOLERATED_THICKENING = 1.5
# In rms heights of the inner disk, and in mean radii of the whole.
TOLERATED_LIFT, TOLERATED_SHIFT = 0.5, 0.1
_INNER_MASS_FRACTION = 0.25
_STANDARD_ERRORS = 4
_RADIUS, _SQUARED_MASS = 10, 11  # among a ring's sums, which begin with Σ m {1, x, y, z}


class Watch:
    """Gives each warning once. They depend on the series alone, so a replay gives the same."""

    def __init__(self, bases: Mapping[str, Basis], conserves_energy: bool) -> None:
        self._bases, self._conserves_energy = bases, conserves_energy
        self._first: dict[str, float] = {}
        self._given: set[tuple[str, str]] = set()

    def inspect(self, time: float, records: Mapping[str, Array]) -> None:
        found = {("", "energy"): self._energy(records)}
        for name, basis in self._bases.items():
            found[name, "grid"] = _off_grid(name, basis, records[f"components/{name}/off_grid"])
            rings = records.get(f"components/{name}/rings")
            if not isinstance(basis, DiskBasis) or rings is None:
                continue
            if warp := measure_warp(np.array([time]), rings[None]):
                found[name, "tilt"] = _tilt(name, warp)
                found[name, "thickness"] = self._thickness(name, warp, rings)
                found[name, "offset"] = _offset(name, warp, rings)
        for key, message in found.items():
            if message and key not in self._given:
                self._given.add(key)
                warn(f"at t = {time:.4g}, {message}")

    def _energy(self, records: Mapping[str, Array]) -> str:
        energy = float(records["diagnostics/energy"])
        first = self._first.setdefault("total energy", energy)
        if not self._conserves_energy or not first:
            return ""
        if (change := abs(energy / first - 1)) <= TOLERATED_ENERGY_CHANGE:
            return ""
        return (
            f"the energy has changed by {change:.1%}, but should be conserved. Shorten time.step."
        )

    def _thickness(self, name: str, warp: Warp, rings: Array) -> str:
        thickness = float(warp.mean_thickness[0])
        first = self._first.setdefault(name, thickness)
        noise = _STANDARD_ERRORS / np.sqrt(_effective_count(rings.sum(axis=0)))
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


def _tilt(name: str, warp: Warp) -> str:
    if warp.tilt[0] <= TRUSTED_TILT:
        return ""
    return (
        f"'{name}' is tilted by {warp.tilt[0]:.1f}°. Beyond {TRUSTED_TILT:g}° its basis pulls it "
        "back toward z = 0. If halo noise is the cause, give the halo quiet = { mirror = true } "
        "or more particles."
    )


def _offset(name: str, warp: Warp, rings: Array) -> str:
    def inner(masses: Array) -> slice:
        return slice(1 + np.searchsorted(np.cumsum(masses), _INNER_MASS_FRACTION * masses.sum()))

    core, whole = rings[inner(rings[:, 0])].sum(axis=0), rings.sum(axis=0)
    kept = inner(warp.masses[0])
    height = np.average(warp.thickness[0, kept], weights=warp.masses[0, kept])
    lift, shift = abs(core[3] / core[0]), np.hypot(*whole[1:3]) / whole[0]
    radius = whole[_RADIUS] / whole[0]
    if lift > height * (TOLERATED_LIFT + _STANDARD_ERRORS / np.sqrt(_effective_count(core))):
        where = f"{lift:.2g} out of the plane of its basis, with an inner thickness of {height:.2g}"
    elif shift > radius * (TOLERATED_SHIFT + _STANDARD_ERRORS / np.sqrt(_effective_count(whole))):
        where = f"{shift:.2g} off the axis of its basis, with a mean radius of {radius:.2g}"
    else:
        return ""
    return f"'{name}' lies {where}. Set components.{name}.center = \"follow\", if it is not."


def _effective_count(sums: Array) -> float:
    return float(sums[0] ** 2 / sums[_SQUARED_MASS])
