"""EXP's spherical basis, which is defined by a model table, and expansions moved into it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..basis.series import CoefficientSeries
from ..basis.spherical import SphericalBasis
from ..basis.sturm_liouville import sturm_liouville
from ..models.spheres import Sphere
from ..models.table import TableModel, read_columns, write_table
from ..support.errors import InputError, concerning, warn
from ..support.numerics import Array, gauss_rule
from .exp_config import ExpConfig

_TOLERANCE = 0.01
_TABLE_ROWS = 2000
_MASS_LEFT_INSIDE, _MASS_LEFT_OUTSIDE = 1e-9, 1e-5


class _Tabulated(Sphere):
    """A table's sphere out to `radius`. Its potential may hold mass that lies beyond the table."""

    def __init__(self, columns: dict[str, Array], radius: float) -> None:
        r = columns["r"]
        self._model = TableModel(r, columns["density"])
        self.radius = min(radius, self._model.radius)
        self.scale, self.mass = self._model.scale, float(self._model.enclosed_mass(self.radius))
        own = self._model.potential(r)
        offsets = columns.get("potential", own) - own
        self._offset = float(np.median(offsets))
        if np.ptp(offsets) > _TOLERANCE * np.ptp(own) or own[-1] + self._offset >= 0:
            raise InputError(
                "the potential column is not the negative potential of the density column with "
                "G = 1, so EXP's basis cannot be rebuilt from it. Check that it is the right table."
            )

    def density(self, r: ArrayLike) -> Array:
        return self._model.density(r)

    def enclosed_mass(self, r: ArrayLike) -> Array:
        return self._model.enclosed_mass(r)

    def potential(self, r: ArrayLike) -> Array:
        return self._model.potential(r) + self._offset


def exp_basis(
    table: Path, lmax: int, nmax: int, config: ExpConfig | None = None, scale: float = 1.0
) -> SphericalBasis:
    """EXP's functions times √4π, stretched by `scale`. Ours go on to r = 0; EXP's end at `rmin`."""
    columns = read_columns(table)
    rmin, rmax = (config or ExpConfig({})).radii(columns["r"][-1])
    factors = {"r": scale, "density": scale**-3, "mass": 1, "potential": 1 / scale}
    columns = {name: values * factors[name] for name, values in columns.items()}
    rmin = max(rmin * scale, columns["r"][0])
    with concerning(str(table)):
        if not rmax * scale > 2 * rmin:
            raise InputError(f"EXP's rmax, {rmax:g}, leaves nothing of it. Check that it is EXP's.")
        basis = sturm_liouville(_Tabulated(columns, rmax * scale), lmax, nmax)
        if (share := _share_inside(basis, rmin)) > _TOLERANCE:
            warn(
                f"EXP's functions begin at r = {rmin:.3g}, and ours go on to the center, where up "
                f"to {share:.0%} of their energy lies. Expect the fields to differ by as much."
            )
    return basis


def _share_inside(basis: SphericalBasis, radius: float) -> float:
    """How far a boundary at `radius` changes the energy of any function, to first order."""
    r, dr = gauss_rule([0, radius], 16)
    monopoles = -(r**2 * dr) @ (basis.radial_potentials(0, r) * basis.radial_densities(0, r))
    others = [
        (2 * l + 1) * radius * basis.radial_potentials(l, radius) ** 2 / (4 * np.pi)
        for l in range(1, basis.lmax + 1)
    ]
    return float(np.max([monopoles, *others]))


def write_defining_table(path: Path, basis: SphericalBasis) -> None:
    """Every spherical basis of ours is the Sturm-Liouville basis of its own first function."""

    def enclosed(r: Array) -> Array:
        return r**2 * basis.radial_potentials(0, r, derivative=True)[..., 0]

    trial = np.geomspace(1e-3 * basis.edges[1], basis.radius, 20_000)
    total = enclosed(trial[-1:])[0]
    fractions = np.maximum.accumulate(enclosed(trial) / total)
    inner, outer = trial[np.searchsorted(fractions, [_MASS_LEFT_INSIDE, 1 - _MASS_LEFT_OUTSIDE])]
    r = np.geomspace(max(inner, 1e-5 * trial[np.searchsorted(fractions, 0.5)]), outer, _TABLE_ROWS)
    density, potential = basis.radial_densities(0, r)[:, 0], basis.radial_potentials(0, r)[:, 0]
    write_table(path, r, density / total, enclosed(r) / total, potential / total)


def in_basis(series: CoefficientSeries, basis: SphericalBasis) -> CoefficientSeries:
    """The series projected on another spherical basis with the same harmonics."""
    old = series.basis
    assert isinstance(old, SphericalBasis)
    r, dr = gauss_rule(np.union1d(old.edges, basis.edges), 6)
    blocks = []
    for l in range(old.lmax + 1):
        overlap = -(old.radial_densities(l, r).T * r**2 * dr) @ basis.radial_potentials(l, r)
        blocks.append(series.coefficients[:, l**2 : (l + 1) ** 2] @ overlap)
    moved = replace(series, basis=basis, coefficients=np.concatenate(blocks, axis=1))
    before, after = (part.power().sum(axis=0) for part in (series, moved))
    lost = (before - after) / np.maximum(before, 1e-12 * before.sum() + 1e-300)
    if lost.max() > _TOLERANCE:
        warn(
            f"EXP's basis misses {lost.max():.0%} of the power in l = {lost.argmax()}. "
            "A table that is nearer to the component's model would hold more."
        )
    return moved
