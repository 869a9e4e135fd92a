"""The Mestel disk, whose rotation curve is flat."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import InputError, require_positive
from ..support.numerics import Array, floats
from .disks import Disk
from .units import Length, Speed


class Mestel(Disk):
    """Σ = V²/2πR and Φ = V² ln(R/scale), without end (Mestel 1963). It is for the linear solver.

    The stars have the radial dispersion V/√(q + 1). As in Zang (1976), only the share
    1/[1 + (V scale/L)^inner_power] of them responds, and the rest is held fixed. An `outer_taper`
    also takes away those at large L, by 1/[1 + (L/(V outer_taper))^outer_power].
    """

    def __init__(
        self,
        speed: Speed = 1.0,
        scale: Length = 1.0,
        q: float = 6.0,
        inner_power: float = 4.0,
        outer_taper: Length | None = None,
        outer_power: float = 5.0,
    ) -> None:
        require_positive(speed=speed, scale=scale, q=q, outer_taper=outer_taper)
        require_positive(inner_power=inner_power, outer_power=outer_power)
        if outer_taper is not None and outer_taper <= scale:
            raise InputError(f"outer_taper ({outer_taper}) must lie beyond scale ({scale}).")
        self.speed, self.scale, self.q, self.mass = float(speed), float(scale), float(q), np.inf
        self.inner_power, self.outer_taper, self.outer_power = inner_power, outer_taper, outer_power

    def surface_density(self, R: ArrayLike) -> Array:
        return self.dphi_dr(R) / (2 * np.pi)

    def enclosed_mass(self, r: ArrayLike) -> Array:
        return self.speed**2 * floats(r)

    def radius_enclosing(self, fraction: ArrayLike) -> Array:
        raise InputError(
            "the Mestel disk has infinite mass, so it serves only for its own linear modes. "
            "Choose a disk with an edge."
        )

    def potential(self, r: ArrayLike) -> Array:
        return self.speed**2 * np.log(floats(r) / self.scale)

    def dphi_dr(self, r: ArrayLike) -> Array:
        return self.speed**2 / floats(r)

    def d2phi_dr2(self, r: ArrayLike) -> Array:
        return -((self.speed / floats(r)) ** 2)

    def _edge_on_profile(self, x: Array, derivative: int) -> Array:
        raise InputError("seen edge-on, the Mestel disk is infinitely dense.")
