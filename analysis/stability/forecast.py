"""What will become of a disk, and which keys prevent it."""

import warnings
from dataclasses import asdict, dataclass
from typing import Any

from ...ics.galaxy import Galaxy
from ...support.errors import HalowakeWarning, InputError, warn
from .bending import Buckle, rotation_period, slab_buckle, trial_buckle
from .plane import PlaneMode, growing_modes
from .setting import can_be_foreseen

# A run of fewer rotations is over before any bend grows that the limit of a slab does not show.
_SHORT_RUN = 2.0
_KINDS = ("rings", "lopsided", "bar")
_FATES = ("break into rings", "go lopsided", "form a bar")


@dataclass(frozen=True)
class Instability:
    """`kind` is "bar", "lopsided", "buckling" or "rings", and `m` is its order.

    `growth_rate` is that of linear theory in the plane. It is None for buckling, and for a mode so
    `marginal` that only noise or the theory's error lets it grow. `message` names the remedies.
    """

    kind: str
    m: int
    growth_rate: float | None
    marginal: bool
    message: str


@dataclass(frozen=True)
class Forecast:
    """The instabilities of one disk."""

    instabilities: tuple[Instability, ...] = ()

    @property
    def stable(self) -> bool:
        """Whether none was found."""
        return not self.instabilities


def foresee(galaxy: Galaxy, name: str, end: float | None = None) -> Forecast:
    """How this disk fares in a simulation that lasts until `end`, by default a long one.

    Only the harmonics of its basis count. A disk that does not feel its own changes is stable.
    One rank does the work, and the results are cached.
    """
    if not can_be_foreseen(galaxy, name):
        return Forecast()
    is_thick = galaxy.components[name].is_thick
    buckle = slab_buckle(galaxy, name) if is_thick else None
    # The galaxy itself gives any warning that holds for it.
    with warnings.catch_warnings(action="ignore", category=HalowakeWarning):
        found = [_in_plane(galaxy, name, mode) for mode in growing_modes(galaxy, name)]
        is_long = end is None or end > _SHORT_RUN * rotation_period(galaxy, name)
        if is_thick and is_long and not buckle:
            buckle = trial_buckle(galaxy, name)
    return Forecast((*found, *([_buckling(galaxy, name, buckle)] if buckle else [])))


def warn_of_instabilities(galaxy: Galaxy, end: float | None = None) -> dict[str, list[Any]]:
    """Warn of each instability of each disk that has particles, and list them by disk."""
    listed = {}
    for name, component in galaxy.components.items():
        if component.particles and component.is_thick and can_be_foreseen(galaxy, name):
            galaxy.distribution(name)  # its faults are the run's own, and end it
            try:
                forecast = foresee(galaxy, name, end)
            except InputError as obstacle:
                warn(f"the stability of '{name}' cannot be foreseen: {obstacle}")
                continue
            for instability in forecast.instabilities:
                warn(instability.message)
            listed[name] = [asdict(instability) for instability in forecast.instabilities]
    return listed


def _in_plane(galaxy: Galaxy, name: str, mode: PlaneMode) -> Instability:
    kind, m, rate = _KINDS[mode.m], mode.m, mode.omega.imag
    if mode.marginal:
        fate = f"is so near to instability at m = {m} that noise may make it {_FATES[m]}"
    else:
        speed = f", e-folding in {1 / rate:.2g} time units" if rate else ""
        fate = f"will {_FATES[m]}: an m = {m} mode grows{speed}"
    df = galaxy.components[name].df
    remedy = f"raise df.min_q (now {df.min_q:g})" if df.min_q else "give df.min_q, such as 1.5"
    if m:
        remedy += (
            f", reverse inner orbits with df.retrograde_radius (now {df.retrograde_radius:.3g}), "
            f"or take away this harmonic's self-gravity with basis.plane_mmax = {m - 1}"
        )
    growth_rate = None if mode.marginal else rate or None
    return Instability(kind, m, growth_rate, mode.marginal, _advice(name, fate, remedy))


def _buckling(galaxy: Galaxy, name: str, buckle: Buckle) -> Instability:
    where = f"σ_z/σ_R is {buckle.ratio:.2f} at R = {buckle.radius:.3g}"
    if buckle.time is None:
        fate = f"will buckle: {where}, and even a slab needs {buckle.slab_limit:.2f}"
    else:
        fate = (
            f"will buckle: in a small trial, an m = {buckle.m} bend grew out of the noise by "
            f"t = {buckle.time:.2g}, where {where}"
        )
    disk, remedy = galaxy.components[name], "lower df.min_q"
    if key := "sigma_z" if disk.sigma_z else "scale_height" if disk.scale_height else None:
        remedy = f"raise model.{key} (now {getattr(disk, key):.3g}), or {remedy}"
    return Instability("buckling", buckle.m, None, False, _advice(name, fate, remedy))


def _advice(name: str, fate: str, remedy: str) -> str:
    return (
        f"components.{name}: the disk {fate}. To prevent it, {remedy}. "
        "df.stable = true chooses the least change."
    )
