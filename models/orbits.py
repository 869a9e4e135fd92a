"""Bound orbits in a radial potential, labeled by their turning points."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from ..support.numerics import Array, floats, gauss_rule, root_between
from .potential import RadialPotential

# The passage of pericenter, up to this anomaly, gets a quadrature rule of its own.
_PASSAGE = 0.4
_PASSAGE_NODES = 24


@dataclass(frozen=True)
class Angles:
    """Points from pericenter to apocenter along the last axis, and the frequencies Ω₁ and Ω₂.

    `weight` averages over the radial angle w₁ = `phase`. `lag` is w₂ − ψ, by which the uniformly
    advancing angle w₂ leads the azimuth ψ in the orbit's plane.
    """

    radius: Array
    weight: Array
    phase: Array
    lag: Array
    radial_frequency: Array
    azimuthal_frequency: Array


class Orbits:
    """An array of orbits, followed in the anomaly η of r = r̄ − Δr cos η.

    Everything is written in divided differences of Φ, which keeps circular and radial orbits
    free of special cases: v_r² = 2 (r − r_p)(r_a − r) Φ_eff[r_p, r, r_a].
    """

    def __init__(
        self, potential: RadialPotential, pericenter: ArrayLike, apocenter: ArrayLike
    ) -> None:
        self.potential = potential
        self.pericenter, self.apocenter = np.broadcast_arrays(floats(pericenter), floats(apocenter))
        self._slope_over_sum = potential.mean_slope(self.pericenter, self.apocenter) / (
            self.pericenter + self.apocenter
        )
        self.energy = (
            potential.potential(self.apocenter) + self._slope_over_sum * self.pericenter**2
        )
        self.angular_momentum = self.pericenter * self.apocenter * np.sqrt(2 * self._slope_over_sum)

    @classmethod
    def from_integrals(
        cls, potential: RadialPotential, energy: ArrayLike, circularity: ArrayLike
    ) -> "Orbits":
        """The orbits of energy E and circularity κ = J/J_max(E)."""
        circular = potential.circular_radius(energy)
        momentum = floats(circularity) * circular * potential.circular_speed(circular)

        def squared_speed(r: Array, E: Array, J: Array) -> Array:
            return 2 * (E - potential.potential(r)) * r**2 - J**2

        inner = root_between(squared_speed, 1e-14 * circular, circular, energy, momentum)
        outer = root_between(squared_speed, circular, 4 * circular, energy, momentum)
        return cls(potential, inner, outer)

    def radius(self, anomaly: ArrayLike) -> Array:
        """The anomaly broadcasts against the orbits, here and in the methods below."""
        return (
            self.pericenter + (self.apocenter - self.pericenter) * np.sin(floats(anomaly) / 2) ** 2
        )

    def time_per_anomaly(self, anomaly: ArrayLike) -> Array:
        """dt/dη."""
        inner, r, outer = self.pericenter, self.radius(anomaly), self.apocenter
        width = outer - inner
        circular = width < 1e-4 * outer
        rise = self.potential.mean_slope(r, outer) - self.potential.mean_slope(inner, r)
        curvature = rise / np.where(circular, 1, width)
        if circular.any():
            limit = self.potential.d2phi_dr2((inner + r + outer) / 3) / 2
            curvature = np.where(circular, limit, curvature)
        centrifugal = self._slope_over_sum * (r * (inner + outer) + inner * outer) / r**2
        return 1 / np.sqrt(2 * (curvature + centrifugal))

    def radial_velocity(self, anomaly: ArrayLike) -> Array:
        """dr/dt at this anomaly."""
        amplitude = (self.apocenter - self.pericenter) / 2
        return amplitude * np.sin(anomaly) / self.time_per_anomaly(anomaly)

    @cached_property
    def radial_frequency(self) -> Array:
        """Ω₁, which is 2π over the radial period."""
        nodes, weights = gauss_rule([0, 0.1, 0.6, np.pi], 10)
        rates = self.time_per_anomaly(nodes.reshape(-1, *[1] * self.apocenter.ndim))
        return np.pi / np.tensordot(weights, rates, axes=1)

    def angles(self, nodes: int = 32) -> Angles:
        """Sample each orbit at `nodes` points, and at more through its pericenter.

        A nearly radial orbit turns through its whole angle within η ≈ 2√(r_p/r_a), so the nodes
        are spaced as the sinh of that. A radial orbit counts as the limit of small L > 0.
        """
        outer = self.apocenter[..., None]
        orbits = Orbits(self.potential, np.maximum(self.pericenter[..., None], 1e-9 * outer), outer)
        sharpness = 2 * np.sqrt(orbits.pericenter / outer)
        reach = np.arcsinh(_PASSAGE / sharpness)
        near, near_weights, near_sums = _running_rule(_PASSAGE_NODES)
        far, far_weights, far_sums = _running_rule(nodes)
        rest = np.full_like(outer, np.pi - _PASSAGE)
        anomaly = np.concatenate([sharpness * np.sinh(reach * near), _PASSAGE + rest * far], -1)
        stretch = np.concatenate([sharpness * reach * np.cosh(reach * near), rest + 0 * far], -1)
        weights = np.r_[near_weights, far_weights]
        running = np.block(
            [
                [near_sums, np.zeros((len(near), nodes))],
                [np.tile(near_weights, (nodes, 1)), far_sums],
            ]
        )

        radius = orbits.radius(anomaly)
        time_rate = orbits.time_per_anomaly(anomaly) * stretch
        turn_rate = time_rate * orbits.angular_momentum / radius**2
        half_period, half_turn = time_rate @ weights, turn_rate @ weights
        progress = time_rate @ running.T / half_period[..., None]
        return Angles(
            radius=radius,
            weight=time_rate * weights / half_period[..., None],
            phase=np.pi * progress,
            lag=half_turn[..., None] * progress - turn_rate @ running.T,
            radial_frequency=np.pi / half_period,
            azimuthal_frequency=half_turn / half_period,
        )


@cache
def _running_rule(order: int) -> tuple[Array, Array, Array]:
    """Gauss nodes and weights on (0, 1), and the matrix that integrates from 0 to each node."""
    nodes, weights = gauss_rule([0, 1], order)
    to_series = np.linalg.inv(legendre.legvander(2 * nodes - 1, order - 1))
    integrals = legendre.legint(to_series, lbnd=-1, scl=0.5)
    return nodes, weights, legendre.legvander(2 * nodes - 1, order) @ integrals
