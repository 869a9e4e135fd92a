"""Bound orbits in a radial potential, labeled by their turning points."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..support.numerics import Array, floats, gauss_rule, root_between
from .potential import RadialPotential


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
        amplitude = (self.apocenter - self.pericenter) / 2
        return amplitude * np.sin(anomaly) / self.time_per_anomaly(anomaly)

    @cached_property
    def radial_frequency(self) -> Array:
        nodes, weights = gauss_rule([0, 0.1, 0.6, np.pi], 10)
        rates = self.time_per_anomaly(nodes.reshape(-1, *[1] * self.apocenter.ndim))
        return np.pi / np.tensordot(weights, rates, axes=1)
