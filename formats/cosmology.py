"""From a cosmological snapshot's comoving values to physical ones."""

from dataclasses import dataclass

import numpy as np

from ..support.numerics import Array, gauss_rule
from .reading import Scales

# 100 km/s/Mpc in km/s/kpc, and the time that is 1 kpc over 1 km/s.
HUBBLE_UNIT, MYR_PER_KPC_PER_KMS = 0.1, 977.7922216807891


@dataclass(frozen=True)
class Cosmology:
    """The state of the universe in a snapshot. What the file does not tell is None.

    `box` holds the three sides in the file's coordinates. `physical` takes stored positions, masses
    and velocities to physical lengths, masses and peculiar velocities, in the file's units without
    a or h. `hubble` is H(a) in km/s/kpc.
    """

    expansion: float
    box: Array
    physical: Scales
    hubble: float | None = None
    age_myr: float | None = None
    lacks_h: bool = False

    def middle_of(self, positions: Array) -> Array:
        """The place that `positions`, shape (N, 3), gather about in the periodic box."""
        phases = np.exp(2j * np.pi * positions / self.box).mean(axis=0)
        return self.nearest(np.angle(phases) * self.box / (2 * np.pi), np.median(positions, axis=0))

    def nearest(self, positions: Array, middle: Array) -> Array:
        """The periodic images of `positions` that lie nearest to `middle`."""
        return positions - self.box * np.round((positions - middle) / self.box)

    def holds(self, positions: Array) -> bool:
        """Whether all fit in the box, as they do unless it is not periodic."""
        return bool(self.box.all() and (np.ptp(positions, axis=0) < 1.02 * self.box).all())


def gadget_cosmology(
    redshift: float,
    box: Array,
    h: float | None,
    matter: float | None,
    vacuum: float | None,
    hubble_unit: float = HUBBLE_UNIT,
) -> Cosmology:
    """Gadget, AREPO and GIZMO store x/a and m in units over h, and peculiar velocities over √a."""
    a = 1 / (1 + redshift)
    physical = Scales(a / (h or 1), 1 / (h or 1), a**0.5)
    hubble, age = expansion_history(a, h and h * hubble_unit, matter, vacuum)
    return Cosmology(a, box, physical, hubble, age, lacks_h=not h)


def expansion_history(
    a: float, today: float | None, matter: float | None, vacuum: float | None
) -> tuple[float | None, float | None]:
    """H(a) in km/s/kpc and the age in Myr, from H `today` and the density parameters."""
    if not (today and matter) or vacuum is None:
        return None, None
    # With a = s², the age's integrand is smooth at the Big Bang.
    s, ds = gauss_rule(np.linspace(0, a**0.5, 5), 16)
    scale = np.r_[s**2, a]
    squared = matter / scale**3 + (1 - matter - vacuum) / scale**2 + vacuum
    if not (squared > 0).all():
        return None, None
    rate = today * np.sqrt(squared)
    return float(rate[-1]), float(ds @ (2 / (s * rate[:-1]))) * MYR_PER_KPC_PER_KMS


def looks_cosmological(
    time: float | None, redshift: float, box: float, matter: float | None
) -> bool:
    """For a header with no flag. Isolated runs often keep a box and an Ω from an example."""
    if abs(redshift) > 1e-6:
        return redshift > -1 and (box > 0 or bool(matter))
    is_today = time is None or abs(time - 1) < 1e-6
    return box > 0 and is_today and (bool(matter) or (matter is None and time is not None))
