"""What linear theory expects of a sphere's particle noise, in the basis of its simulation."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, reduce

import numpy as np

from ...basis.harmonics import degrees_and_orders, real_harmonics
from ...basis.spherical import SphericalBasis
from ...ics.component import FOLLOW, SATELLITE, Component
from ...ics.galaxy import Galaxy
from ...ics.sphere_df import SphereDF
from ...models.satellite import Satellite
from ...support.errors import InputError
from ...support.numerics import Array, gauss_rule
from ..blocks import RadialSet
from ..mesh import OrbitMesh, population_of
from ..resolution import Resolution
from .dressing import Clock, DressedHarmonic

# Takes histories of the shape (lines, times, outputs), and sums quadratics over the lines.
Statistic = Callable[[Array], tuple[Array, ...]]

# In radians of a circular orbit at the half-mass radius.
_STEP = 0.12
_FEWEST_STEPS, _MOST_STEPS = 48, 600


def variances(histories: Array) -> tuple[Array]:
    """The sums of squares over the first axis of (particles, times, outputs)."""
    return (np.einsum("ktn,ktn->tn", histories, histories),)


def _totals(parts: Iterable[Sequence[Array]]) -> tuple[Array, ...]:
    return tuple(reduce(lambda sums, more: list(map(np.add, sums, more)), parts))


def why_unpredictable(galaxy: Galaxy, name: str) -> str | None:
    """None if the theory covers this live component."""
    component = galaxy.components[name]
    obstacles = {
        "the theory is for spheres": component.is_disk,
        "it has no basis": not isinstance(component.basis, SphericalBasis),
        "its particles come from a file": component.file is not None or component.model is None,
        "basis.smooth is not linear": component.smooth,
        f"its field is frozen; to turn self-gravity off, let it feel '{name}:equilibrium'": (
            component.frozen
        ),
    }
    return next((reason for reason, holds in obstacles.items() if holds), None)


def noise_clock(galaxy: Galaxy, names: list[str], end: float, fineness: float = 1.0) -> Clock:
    """One that resolves the typical orbits of all these spheres, if `end` allows."""
    rate = max((typical_frequency(galaxy, name) for name in names), default=0)
    steps = np.clip(fineness * rate * end / _STEP, _FEWEST_STEPS, fineness * _MOST_STEPS)
    return Clock(end, int(steps))


def typical_frequency(galaxy: Galaxy, name: str) -> float:
    """The circular frequency at the component's half-mass radius."""
    half_mass = galaxy.model(name).radius_enclosing(0.5)
    return float(galaxy.felt_potential(name).circular_frequency(half_mass))


class NoisePrediction:
    """The noise of the live sphere `name`, from an uncorrelated start, at the clock's times.

    Results are kept. Methods that take a `component` accept any that differs from the galaxy's
    only in `particles`, `lumps` and the symmetries of `quiet`. `withheld` says why an l has no
    prediction, and `notes` say what is left out of the others.
    """

    def __init__(
        self, galaxy: Galaxy, name: str, clock: Clock, resolution: Resolution | None = None
    ) -> None:
        if reason := why_unpredictable(galaxy, name):
            raise InputError(f"the noise of '{name}' cannot be predicted: {reason}.")
        self.name, self.clock, self._galaxy = name, clock, galaxy
        self._resolution, self._component = resolution or Resolution(), galaxy.components[name]
        basis, df = self._component.basis, galaxy.distribution(name)
        assert isinstance(basis, SphericalBasis) and isinstance(df, SphereDF)
        self.basis, self._df = basis, df
        felt = [link.source for link in galaxy.couplings[name] if link.has_perturbation]
        self.has_self_gravity = name in felt
        self.notes = [
            f"the prediction for '{name}' leaves out its exchange with '{other}'."
            for other in felt
            if other not in (name, SATELLITE)
            and (not galaxy.components[other].rigid or galaxy.leader(other))
        ]
        if clock.step * typical_frequency(galaxy, name) > 4 * _STEP:
            self.notes.append(
                f"the run is too long for the prediction for '{name}' to resolve its orbits. "
                "Mean powers and spectra hold; autocorrelations and a satellite's wake do not."
            )
        self.degrees: list[int] = np.unique(basis.orders[basis.active]).tolist()
        self._harmonics: dict[int, DressedHarmonic] = {}
        self._kept: dict[Hashable, tuple[Array, ...]] = {}

    @cached_property
    def _mesh(self) -> OrbitMesh:
        r = gauss_rule(self.basis.edges, 4)[0]
        crossings = r[np.flatnonzero(np.diff(self.basis.radial_potentials(0, r)[:, -1] > 0))]
        waves = np.union1d(crossings, self._df.model.radius_enclosing([0.1, 0.5, 0.9]))
        nodes = 16 + len(waves) + 3 * self._resolution.resonances // 2
        return OrbitMesh(population_of(self._df), waves, self._resolution.mesh, nodes)

    def harmonic(self, l: int) -> DressedHarmonic:
        """That degree of the sphere, worked out once."""
        if l not in self._harmonics:
            follows = self._component.center == FOLLOW
            self._harmonics[l] = DressedHarmonic(
                self._df, self._mesh, self.basis, l, self.clock, self._resolution, follows
            )
        return self._harmonics[l]

    def withheld(self, l: int) -> str | None:
        """Why the noise of this degree cannot be predicted, or None if it can."""
        leader = self._galaxy.leader(self.name)
        if l == 0 and self._component.quiet.sobol:
            return "a Sobol start lowers the monopole's noise by an unknown factor"
        if l == 1 and leader not in (None, self.name):
            return f"the expansion follows '{leader}'"
        if self.has_self_gravity and not self.harmonic(l).is_stable:
            return "the sphere is unstable"
        return None

    @cached_property
    def _graded_masses(self) -> Array:
        """The masses of the ordinary particles on the mesh, over their mean."""
        mesh, law = self._mesh, self._component.quiet.mass_law(self._df.model)
        if law is None:
            return np.ones(1)
        energy = mesh.population.label_energy(np.exp(mesh.radial.nodes))
        radius = np.minimum(self._df.potential.circular_radius(energy), self._df.model.radius)
        masses = law(radius)[:, None]
        return masses * (mesh.masses / masses).sum() / mesh.masses.sum()

    def _populations(self, component: Component | None) -> list[tuple[Array, Array, Array]]:
        """For the ordinary particles and the lumps: masses, noise, and its factor in each row.

        A group of images acts as one particle in the harmonics that it does not cancel.
        δf particles have no noise of their own.
        """
        component, mass = component or self._component, self._df.model.mass
        assert component.particles is not None
        (l, m), quiet = degrees_and_orders(self.basis.lmax), component.quiet
        factors = quiet.copies * (m % quiet.copies == 0) * self.basis.active
        if quiet.mirror:
            factors = 2 * factors * ((l + m) % 2 == 0)
        share = component.smooth_share
        noise = 0.0 if quiet.delta_f else share**2 * mass / component.particles
        found = [(self._graded_masses, np.array(noise), factors)]
        if component.lumps:
            noise = (1 - share) ** 2 * mass / component.lumps.count(mass)
            found.append((np.ones(1), np.array(noise), 1 * self.basis.active))
        return found

    def expect(
        self,
        l: int,
        statistic: Statistic = variances,
        component: Component | None = None,
        bare: bool = False,
        orders: tuple[int, ...] | None = None,
        then: Callable[[int], Array] | None = None,
    ) -> tuple[Array, ...]:
        """The mean of `statistic`, summed over every m of this l or over `orders`.

        `then(l)` is a transfer function that acts first; see `DressedHarmonic.histories`.
        """
        dressed, parts = self.has_self_gravity and not bare, []
        rows = l * (l + 1) + np.array(orders or range(-l, l + 1))
        for masses, noise, factors in self._populations(component):
            key = l, statistic, masses.shape, dressed, then
            if key not in self._kept:
                batches = self.harmonic(l).histories(masses, dressed, then(l) if then else None)
                self._kept[key] = _totals(map(statistic, batches))
            parts.append([noise * factors[rows].sum() * value for value in self._kept[key]])
        return _totals(parts)

    def poisson_level(self, l: int, component: Component | None = None) -> Array:
        """The variance of each function's coefficient for independent particles of these masses."""
        harmonic, populations = self.harmonic(l), self._populations(component)
        return np.sum([noise * harmonic.poisson_level(m) for m, noise, _ in populations], axis=0)

    def wake(self, satellite: Satellite, degrees: Iterable[int]) -> Array:
        """The coefficients of these l that the satellite raises: shape (times, rows, functions).

        Its field is cut down to the basis, so this is a few percent less exact than `LinearSolver`.
        """
        times, basis = self.clock.times, self.basis
        wake = np.zeros((len(times), *basis.shape))
        if self._component.feels is not None and SATELLITE not in self._component.feels:
            return wake
        positions = satellite.path.position(times)
        r, harmonics = np.linalg.norm(positions, axis=1), real_harmonics(basis.lmax, positions)
        for l in (l for l in degrees if not (satellite.mirrored and l % 2)):
            functions = RadialSet.of(basis, l)
            radial = functions.softened(l, r, satellite.scale or 1e-3 * self._df.model.scale)
            for row in l**2 + np.flatnonzero(basis.active[l**2 : (l + 1) ** 2]):
                potential = -(satellite.mass_at(times) * harmonics[row])[:, None] * radial
                outputs = self.harmonic(l).forced(potential, self.has_self_gravity)
                wake[:, row] = outputs[:, : basis.nmax]
        return wake
