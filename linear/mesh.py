"""The orbits of one component, and the gradient of its distribution function on them.

An orbit is labeled by the radius r_c of the circular orbit that has the same Q = E + L²/2r_a²,
and by κ = L/L_c. The edge of the DF is then an edge of the mesh, also if it is anisotropic.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..ics.disk_df import DiskDF
from ..ics.mestel_df import MestelDF
from ..ics.sphere_df import SphereDF
from ..models.orbits import Angles, Orbits
from ..models.potential import RadialPotential, SplinePotential
from ..support.cache import digest
from ..support.numerics import Array, floats, root_between
from .panels import Panels, equal_steps

# The shares of a sphere's mass that are left out at its center, and far out if it has no edge.
_LEFT_INSIDE, _LEFT_OUTSIDE = 1e-8, 1e-5


@dataclass(frozen=True)
class Population:
    """f(r_c, κ) for r_c in `span`. With `has_edge` it is zero beyond; otherwise it is negligible.

    `features` are radii r_c between which f changes shape. `typical_radius` holds half the mass.
    A disk with retrograde stars, which have κ < 0, has the `senses` (1, −1). A sphere's DF has
    the further factor L^(−2 `beta`).
    """

    potential: RadialPotential
    value: Callable[[Array, Array], Array]
    span: tuple[float, float]
    has_edge: bool
    typical_radius: float
    is_disk: bool
    anisotropy_radius: float = np.inf
    features: Array | None = None
    senses: tuple[int, ...] = (1,)
    beta: float = 0.0

    def radial_reach(self, circular_radius: Array) -> Array:
        """The apocenter of the radial orbit with this label."""
        return radius_at(self.potential, self.label_energy(circular_radius), circular_radius)

    def label_energy(self, circular_radius: Array) -> Array:
        """Q of the orbits with this label."""
        return _circular_q(self.potential, circular_radius, self.anisotropy_radius)

    @property
    def typical_frequency(self) -> float:
        """The circular frequency at `typical_radius`."""
        return float(self.potential.circular_frequency(self.typical_radius))


def _circular_q(potential: RadialPotential, r: Array, anisotropy_radius: float) -> Array:
    return potential.circular_energy(r) + r**3 * potential.dphi_dr(r) / (2 * anisotropy_radius**2)


def radius_at(potential: RadialPotential, energy: Array, least: Array) -> Array:
    """The radius beyond `least` at which the potential equals `energy`."""

    def excess(log_r: Array, target: Array) -> Array:
        return potential.potential(np.exp(log_r)) - target

    return np.exp(root_between(excess, np.log(least), np.log(least) + 25, energy))


def population_of(df: SphereDF | DiskDF | MestelDF) -> Population:
    """Any kind of DF, as a function of the labels of the mesh."""
    if isinstance(df, SphereDF):
        return _sphere_population(df)
    potential = df.potential

    def value(r: Array, circularity: Array) -> Array:
        return df.value(df.potential.circular_energy(r), circularity)

    if isinstance(df, MestelDF):
        return Population(potential, value, df.span, False, 2 * df.disk.scale, is_disk=True)
    disk = df.disk
    if not isinstance(potential, SplinePotential):  # a thin disk's own is slow to evaluate
        radii = disk.radius * np.sinh(np.linspace(0, 15, 3001)) / np.sinh(11.0)
        potential = SplinePotential(radii, potential.dphi_dr(radii), potential.scale)
    span = (1e-3 * disk.scale, df.outer_radius * (1 - 1e-9))
    half = float(disk.radius_enclosing(0.5))
    senses = (1, -1) if df.retrograde_momentum else (1,)
    return Population(potential, value, span, True, half, True, np.inf, df.node_radii, senses)


def _sphere_population(df: SphereDF) -> Population:
    potential, anisotropy = df.potential, df.anisotropy_radius
    inner, half, outer = df.model.radius_enclosing([_LEFT_INSIDE, 0.5, 1 - _LEFT_OUTSIDE])
    has_edge = min(df.model.radius, anisotropy) < np.inf
    if has_edge:

        def excess(log_r: Array) -> Array:
            return _circular_q(potential, np.exp(log_r), anisotropy) - df.edge_energy

        # Stopping just short keeps every orbit bound, and f off its singularity if it has one.
        outer = np.exp(root_between(excess, np.log(inner), np.log(half) + 20)) * (1 - 1e-9)

    def value(r: Array, circularity: Array) -> Array:
        return df.value(_circular_q(potential, r, anisotropy)) + 0 * circularity

    span = (float(inner), float(outer))
    return Population(
        potential, value, span, has_edge, float(half), False, anisotropy, beta=df.beta
    )


class OrbitMesh:
    """Arrays have the shape (r_c, κ). `waves` are radii between which a potential changes sign.

    With the measure dμ = L dE dL/Ω₁ of a sphere or dE dL/Ω₁ of a disk, `by_energy` holds
    ∂f/∂E dμ and `by_momentum` holds ∂f/∂L dμ, jumps at the boundaries included. These two and
    `masses` have a first axis for the sense of rotation, and there L stands for |L|.
    """

    def __init__(self, population: Population, waves: Array, fineness: float, nodes: int) -> None:
        self.population = population
        self.radial = Panels(_radial_edges(population, waves, fineness))
        self.angular = Panels(_circularity_edges(population, fineness))
        potential, anisotropy = population.potential, population.anisotropy_radius
        r, circularity = np.exp(self.radial.nodes)[:, None], self.angular.nodes
        rotation = potential.circular_frequency(r)
        greatest = r**2 * rotation
        momentum = circularity * greatest
        energy = population.label_energy(r) - (momentum / anisotropy) ** 2 / 2
        self.angles: Angles = _orbits(potential, r, energy, momentum).angles(nodes)

        f, f_radial, f_angular = np.stack([self._distribution(s) for s in population.senses], 1)
        d_greatest = (r * potential.epicyclic_frequency(r)) ** 2 / (2 * rotation)
        d_label = (rotation + greatest / anisotropy**2) * d_greatest
        measure = np.outer(self.radial.weights, self.angular.weights) / self.angles.radial_frequency
        if not population.is_disk:
            measure *= momentum ** (1 - 2 * population.beta)
        self.by_energy = measure * (greatest * f_radial - circularity * d_greatest * f_angular)
        self.by_momentum = measure * d_label * f_angular + self.by_energy * momentum / anisotropy**2
        self.by_momentum -= 2 * population.beta * measure * d_label * f / circularity
        cells = (2 * np.pi) ** 2 if population.is_disk else 2 * (2 * np.pi) ** 3
        self.masses = cells * measure * d_label * greatest * f
        self.is_isotropic = not self.by_momentum.any()
        self.key = digest(
            self.radial.edges,
            self.angular.edges,
            self.angles.radius,
            self.angles.phase,
            self.angles.radial_frequency,
            self.angles.azimuthal_frequency,
            self.by_energy,
            self.by_momentum,
        )

    def _distribution(self, sense: int) -> tuple[Array, Array, Array]:
        """f, ∂f/∂ln r_c and ∂f/∂|κ|."""
        population, radial, angular = self.population, self.radial, self.angular
        r = np.exp(radial.nodes)[:, None]
        f = population.value(r, sense * angular.nodes)
        at_edges = population.value(np.exp(radial.edges)[:, None], sense * angular.nodes)
        at_edges[-1] *= not population.has_edge
        f_radial = radial.derivative(f.T, at_edges.T).T
        if not population.is_disk:
            return f, f_radial, np.zeros_like(f)
        at_edges = population.value(r, sense * angular.edges)
        if len(population.senses) == 1:
            at_edges[:, 0] = 0
        return f, f_radial, angular.derivative(f, at_edges)


def _orbits(potential: RadialPotential, circular: Array, energy: Array, momentum: Array) -> Orbits:
    """Every orbit crosses its label's radius, and so that brackets both turning points."""

    def squared_speed(log_r: Array, E: Array, L: Array) -> Array:
        r = np.exp(log_r)
        return 2 * (E - potential.potential(r)) - (L / r) ** 2

    middle = np.log(circular) + 0 * energy
    inner = root_between(squared_speed, middle - 20, middle, energy, momentum)
    outer = root_between(squared_speed, middle, middle + 20, energy, momentum)
    return Orbits(potential, np.exp(inner), np.exp(outer))


def _radial_edges(population: Population, waves: Array, fineness: float) -> Array:
    """In ln r_c: a panel to each e-fold, to every few waves and features, and more at an edge."""
    inner, outer = population.span
    gap = np.geomspace(1e-4, 1, 200) if population.has_edge else floats([])
    r = np.unique(np.r_[np.geomspace(inner, outer, 400), outer - (outer - inner) * gap[:-1]])
    # A disk's orbits stay near their label, and a sphere's reach well beyond it.
    visited = r if population.is_disk else population.radial_reach(r)
    rank = 0.8 * np.log(r) + 0.4 * _count_below(visited, waves)
    if population.has_edge:
        rank -= 0.6 * np.log(1.001 - r / outer)
    if population.features is not None:
        rank += 0.4 * _count_below(r, population.features)
    return equal_steps(np.log(r), fineness * rank)


def _count_below(r: Array, marks: Array) -> Array:
    return np.interp(r, np.r_[0, marks], np.arange(len(marks) + 1))


def _circularity_edges(population: Population, fineness: float) -> Array:
    """Crowded toward circular orbits, where W goes as powers of √(1 − κ), and toward κ = 0."""
    count = max(2, round(fineness * (9 if population.is_disk else 5)))
    even = np.linspace(0, 1, count + 1)
    edges = np.sin(np.pi / 2 * even) ** (1.3 if population.is_disk else 2)
    return np.insert(edges, 1, edges[1] / 5)
