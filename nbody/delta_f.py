"""δf weights: particles that carry only a sphere's departure from equilibrium.

f is constant along an orbit, so a particle of mass m that stands for the phase-space volume
V = m/f₀(Q(0)) carries δm = m − V f₀(Q(t)). Q changes only by the work of the forces beyond the
equilibrium. Adding up that work keeps the leapfrog's own error out of the weights.

No particle starts beyond the DF's edge, yet the void there is pushed inside too. So each particle
also stands for a ghost: an empty volume that starts as far outside the edge as it does inside.
"""

import numpy as np

from ..basis.base import ORIGIN, Field
from ..basis.cell_kernels import cell_finder
from ..basis.spherical import SphericalBasis, sphere_field
from ..formats.particles import Particles
from ..ics.galaxy import Galaxy
from ..ics.sphere_df import SphereDF
from ..models.numerical_spheres import SphericalAverage
from ..models.spheres import Sphere
from ..support.numerics import Array
from . import kernels
from .sources import expected_coefficients
from .sweeps import Columns

COLUMNS = ("depths", "first_depths", "volumes")
# f₀ is a broken line in the depth d = Q_edge − Q, with nodes evenly spaced in ln[d/(d_max − d)].
_DEPTH_RATIOS = np.geomspace(1e-9, 1e4, 6000)


class DeltaF:
    """`background` holds the coefficients of the equilibrium that the weights leave out."""

    def __init__(self, galaxy: Galaxy, name: str) -> None:
        df, component = galaxy.distribution(name), galaxy.components[name]
        assert isinstance(df, SphereDF)
        assert component.particles is not None
        self._potential, self._edge = df.potential, df.edge_energy
        self._anisotropy = 1 / df.anisotropy_radius**2
        self._markers = component.particles
        deepest = float(df.escape_speed(1e-9 * df.model.scale) ** 2 / 2)
        ratios = np.r_[0, _DEPTH_RATIOS]
        depths = deepest * ratios / (1 + ratios)
        f = df.value(self._edge - depths)
        f[0] = 0
        slopes = np.r_[np.diff(f) / np.diff(depths), 0]
        self._table = (deepest, depths, f, slopes, *cell_finder(ratios))
        self._equilibrium = [
            _spherical_field(galaxy, link.source, link.part == "full")
            for link in galaxy.couplings[name]
            if link.has_equilibrium
        ]
        basis = galaxy.basis(name)
        self.background: Array | None = None
        if basis is not None:
            self.background = component.smooth_share * expected_coefficients(galaxy, name, basis)

    def columns(self, particles: Particles) -> Columns:
        """Each particle's depth and volume. A lump has no volume, and so keeps its whole mass."""
        depths, volumes = np.empty(len(particles)), np.zeros(len(particles))
        for part in particles.chunks():
            x, v = particles.positions[part], particles.velocities[part]
            squares = (v**2).sum(axis=1) + self._anisotropy * (np.cross(x, v) ** 2).sum(axis=1)
            depths[part] = self._edge - self._potential.potential(np.linalg.norm(x, axis=1))
            depths[part] -= squares / 2
            nothing, now = np.zeros(len(x)), depths[part]
            f = -kernels.departures(self._table, nothing, now, now, nothing + 1)
            is_marker = particles.first + np.arange(part.start, part.stop) < self._markers
            np.divide(particles.masses[part], f, out=volumes[part], where=is_marker & (f > 0))
        return dict(zip(COLUMNS, (depths, depths.copy(), volumes), strict=True))

    def weights(self, chunk: Columns) -> Array:
        return kernels.departures(self._table, chunk["masses"], *(chunk[key] for key in COLUMNS))

    def equilibrium_accelerations(self, positions: Array) -> Array:
        accelerations, potentials = np.zeros(positions.shape), np.zeros(len(positions))
        for field in self._equilibrium:
            field.add_to(ORIGIN, positions, accelerations, potentials)
        return accelerations

    def kick(self, chunk: Columns, accelerations: Array, equilibrium: Array, time: float) -> None:
        kernels.kick_and_work(
            chunk["positions"],
            chunk["velocities"],
            chunk["depths"],
            accelerations,
            equilibrium,
            self._anisotropy,
            time,
        )


def _spherical_field(galaxy: Galaxy, name: str, as_expanded: bool) -> Field:
    """A live sphere's equilibrium is taken as its basis gives it, so that nothing is left over."""
    model = galaxy.model(name)
    if not isinstance(model, Sphere):
        return sphere_field(SphericalAverage(model))
    basis = galaxy.basis(name)
    if as_expanded and not galaxy.components[name].rigid and isinstance(basis, SphericalBasis):
        return basis.monopole_field(expected_coefficients(galaxy, name, basis))
    return sphere_field(model)
