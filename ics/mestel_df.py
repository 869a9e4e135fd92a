"""The distribution function of the Mestel disk, with Zang's tapers."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from ..models.mestel import Mestel
from ..models.potential import RadialPotential
from ..support.errors import InputError
from ..support.numerics import Array, floats

# A disk with no outer taper gets one at this many scale lengths: a sharp end would be unstable.
_FAR_TAPER = 25.0


class MestelDF:
    """f = C L^q exp(−E/σ²) × tapers for L > 0, in units of the disk's speed and scale (Zang 1976).

    σ² = 1/(q + 1) and 1/C = 2^(q/2+1) π^(3/2) Γ((q+1)/2) σ^(q+2). `span` is the range of radii
    outside which next to nothing responds.
    """

    def __init__(self, disk: Mestel, potential: RadialPotential | None = None) -> None:
        if potential not in (None, disk):
            raise InputError(
                "the Mestel disk's DF holds in its own potential alone. Feel no other."
            )
        self.disk = self.potential = disk
        self._outer_taper = disk.outer_taper or _FAR_TAPER * disk.scale
        outer = self._outer_taper * 10 ** min(2 / disk.outer_power, 1.5)
        self.span = (disk.scale * 10 ** -min(5 / disk.inner_power, 3), outer)

    def value(self, energy: ArrayLike, circularity: ArrayLike) -> Array:
        """At κ = L/L_max(E)."""
        disk, q = self.disk, self.disk.q
        radius = np.exp(floats(energy) / disk.speed**2 - 0.5)
        momentum = radius * floats(circularity)
        log_norm = (q / 2 + 1) * np.log((q + 1) / 2) - gammaln((q + 1) / 2) - (q + 1) / 2
        f = np.exp(log_norm) / np.pi**1.5 * floats(circularity) ** q / (radius * disk.scale)
        f = f * momentum**disk.inner_power / (1 + momentum**disk.inner_power)
        return f / (1 + (momentum * disk.scale / self._outer_taper) ** disk.outer_power)
