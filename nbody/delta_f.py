"""δf weights: particles that carry only a sphere's departure from equilibrium.

f is constant along an orbit, so a particle of mass m that stands for the phase-space volume
V = m/f₀(Q(0)) carries δm = m − V f₀(Q(t)). Q changes only by the work of the forces beyond the
equilibrium. Adding up that work keeps the leapfrog's own error out of the weights.

No particle starts beyond the DF's edge, yet the void there is pushed inside too. So each particle
also stands for a ghost: an empty volume that starts as far outside the edge as it does inside.

A linearized particle keeps its unperturbed orbit, and carries δm = −V f₀′ ΔQ, where ΔQ is the work
along that orbit. The response is then exactly in proportion to the disturbance.
"""

import numpy as np

from ..basis.base import Field, Frame
from ..basis.cell_kernels import cell_finder
from ..basis.program import Columns, Program
from ..basis.smooth import smooth_field
from ..basis.spherical import SphericalBasis
from ..formats.particles import Particles
from ..ics.galaxy import Galaxy
from ..models.spheres import Sphere
from ..support.numerics import Array
from . import delta_f_kernels as kernels
from .kernels import save_forces
from .sources import expected_coefficients, expected_field

COLUMNS = ("depths", "first_depths", "volumes")
# f₀ is a broken line in the depth d = Q_edge − Q, with nodes evenly spaced in ln[d/(d_max − d)].
_DEPTH_RATIOS = np.geomspace(1e-9, 1e4, 6000)


class DeltaF:
    """`background` holds the coefficients of the equilibrium that the weights leave out."""

    def __init__(self, galaxy: Galaxy, name: str) -> None:
        self._drawn, component = galaxy.shapes.drawn_df(name), galaxy.components[name]
        df = self._drawn.df
        assert component.particles is not None
        self._anisotropy = 1 / df.anisotropy_radius**2
        self._markers, self.is_linearized = component.particles, component.quiet.linearized
        deepest = float(df.escape_speed(1e-9 * df.model.scale) ** 2 / 2)
        ratios = np.r_[0, _DEPTH_RATIOS]
        depths = deepest * ratios / (1 + ratios)
        f = df.value(df.edge_energy - depths)
        f[0] = 0
        slopes = np.r_[np.diff(f) / np.diff(depths), 0]
        self._table = (deepest, depths, f, slopes, *cell_finder(ratios))
        self._equilibrium = [
            _equilibrium_field(galaxy, link.source, link.part == "full")
            for link in galaxy.couplings[name]
            if link.has_equilibrium and link.source in galaxy.equilibrium_sources(name)
        ]
        basis = galaxy.basis(name)
        self.background: Array | None = None
        if basis is not None:
            self.background = component.smooth_share * expected_coefficients(galaxy, name, basis)

    def use_mixed_precision(self) -> None:
        """From now on, sum the equilibrium's fields in single precision."""
        self._equilibrium = [field.in_mixed_precision() for field in self._equilibrium]

    def columns(self, particles: Particles) -> Columns:
        """Each particle's depth and volume. A lump has no volume, and so keeps its whole mass."""
        depths, volumes = np.empty(len(particles)), np.zeros(len(particles))
        for part in particles.chunks():
            x, v = particles.positions[part], particles.velocities[part]
            depths[part] = self._drawn.depths(x, v)
            nothing, now = np.zeros(len(x)), depths[part]
            f = -kernels.departures(self._table, False, nothing, (now, now, nothing + 1))
            is_marker = particles.first + np.arange(part.start, part.stop) < self._markers
            np.divide(particles.masses[part], f, out=volumes[part], where=is_marker & (f > 0))
        return dict(zip(COLUMNS, (depths, depths.copy(), volumes), strict=True))

    def weights(self, chunk: Columns) -> Array:
        """The excess mass δm that each particle carries."""
        depths, first_depths, volumes = (chunk[key] for key in COLUMNS)
        extras = depths, first_depths, volumes
        return kernels.departures(self._table, self.is_linearized, chunk["masses"], extras)

    def add_weights(self, program: Program) -> None:
        """Let a pass put the `weights` into their row."""
        program.add(kernels.weigh, self._table, self.is_linearized)

    def add_equilibrium(self, program: Program) -> None:
        """Let a pass save the field of the undisturbed galaxy, before it adds any other."""
        for field in self._equilibrium:
            field.add_stages(program, Frame())
        program.add(save_forces, True)

    def add_kick(self, program: Program, closes: bool) -> None:
        """Let a pass change the velocities, and the depths by the work of the disturbance."""
        program.add(kernels.kick_and_work, self.is_linearized, self._anisotropy, closes)


def _equilibrium_field(galaxy: Galaxy, name: str, as_expanded: bool) -> Field:
    """A live component's is taken as its basis gives it, so that nothing is left over."""
    smooth, part, basis = galaxy.smooth_model(name), galaxy.components[name], galaxy.basis(name)
    if not as_expanded or part.rigid or basis is None:
        return smooth_field(smooth, part.tilt)
    if isinstance(smooth, Sphere) and isinstance(basis, SphericalBasis):
        return basis.monopole_field(expected_coefficients(galaxy, name, basis))
    return expected_field(galaxy, name, basis)
