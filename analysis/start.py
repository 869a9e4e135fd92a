"""How well particles from a file suit the basis that is to carry them."""

from typing import Any

import numpy as np

from ..basis.base import Basis
from ..formats.particles import Particles
from ..formats.shape import Shape
from ..nbody.simulation import Simulation
from ..support.errors import warn
from ..support.mpi import World
from ..support.numerics import Array, gauss_rule

MASS_FRACTIONS = np.array([0.1, 0.5, 0.9])
TOLERATED_MASS_ERROR = 0.1
_FLAT_AXIS_RATIO = 0.8
_STANDARD_ERRORS = 4
_EDGES = np.geomspace(1e-30, 1e30, 12001)


def survey_start(simulation: Simulation, name: str, shape: Shape) -> dict[str, Any]:
    """Report on a component, and warn if its basis misses its mass. Every rank must call it."""
    report = {
        "center": shape.center.tolist(),
        "half_mass_radius": shape.half_mass_radius,
        "axis_ratio": shape.axis_ratio,
        "tilt": shape.tilt,
    }
    origin = simulation.frames[name].center
    radii, masses, counts = _enclosing(simulation.particles[name], origin, simulation.world)
    if (basis := simulation.wiring.bases.get(name)) is None or not counts.all():
        return report
    captured = _mass_within(basis, simulation.coefficients[name], radii) / masses
    excess = abs(captured - 1) - TOLERATED_MASS_ERROR - _STANDARD_ERRORS / np.sqrt(counts)
    if excess[worst := excess.argmax()] > 0:
        warn(
            f"components.{name}.basis holds {captured[worst]:.0%} of the mass that the particles "
            f"have within r = {radii[worst]:.3g}. Match its scale or model to the particles, whose "
            f"half-mass radius is {report['half_mass_radius']:.3g}, or raise nmax."
        )
    return report | {"mass_captured": {"radius": radii.tolist(), "share": captured.tolist()}}


def describe_start(name: str, report: dict[str, Any]) -> str:
    parts = ["center ({:.3g}, {:.3g}, {:.3g})".format(*report["center"])]
    parts.append(f"half-mass radius {report['half_mass_radius']:.3g}")
    flat = report["axis_ratio"] < _FLAT_AXIS_RATIO
    parts.append(f"tilt {report['tilt']:.1f}°" if flat else "nearly round")
    if captured := report.get("mass_captured"):
        shares = ", ".join(f"{share:.0%}" for share in captured["share"])
        radii = ", ".join(f"{radius:.3g}" for radius in captured["radius"])
        parts.append(f"the basis holds {shares} of the mass within r = {radii}")
    return f"{name}: {'; '.join(parts)}"


def _enclosing(particles: Particles, center: Array, world: World) -> tuple[Array, Array, Array]:
    """Radii near MASS_FRACTIONS, with the mass and the effective particle count inside each."""
    sums = np.zeros((2, len(_EDGES)))
    for part in particles.chunks():
        r = np.linalg.norm(particles.positions[part] - center, axis=1)
        bins = np.searchsorted(_EDGES[:-1], r)
        for power, row in enumerate(sums, start=1):
            row += np.bincount(bins, particles.masses[part] ** power, len(_EDGES))
    world.sum_in_place(sums)
    masses, squares = np.cumsum(sums, axis=1)
    chosen = np.searchsorted(masses, MASS_FRACTIONS * masses[-1])
    counts = masses[chosen] ** 2 / np.maximum(squares[chosen], 1e-300)
    return _EDGES[chosen], masses[chosen], counts


def _mass_within(basis: Basis, coefficients: Array, radii: Array) -> Array:
    """By Gauss's law, from the flux of the expansion's force through each sphere."""
    cosine, weight = gauss_rule([-1, -0.3, -0.1, -0.03, 0, 0.03, 0.1, 0.3, 1], 16)
    angle = np.linspace(0, 2 * np.pi, int(basis.orders.max()) + 1, endpoint=False)[:, None]
    sine = np.sqrt(1 - cosine**2)
    normals = np.stack([sine * np.cos(angle), sine * np.sin(angle), cosine + 0 * angle], axis=-1)
    points = radii[:, None, None, None] * normals
    pull = basis.field(coefficients).evaluate(points.reshape(-1, 3))[0].reshape(points.shape)
    return -(radii**2) * ((pull * normals).sum(axis=-1).mean(axis=1) @ weight) / 2
