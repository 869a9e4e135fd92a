"""`df.stable`: the least change to a disk that leaves no growing mode.

Three things can change: the least Q, the radius inside which orbits are reversed, and the
thickness. The size of a change is the sum of the relative changes of σ_R, of the mean rotation and
of z_rms. Each moves on a ladder of round values, so that the choice does not hang on round-off.
"""

import warnings
from bisect import bisect_left
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ...ics.disk_df import DiskDF
from ...ics.disk_limits import TOOMRE
from ...ics.galaxy import Galaxy
from ...support.cache import Arrays
from ...support.errors import HalowakeWarning, InputError, concerning, warn
from ...support.numerics import Array
from .bending import slab_buckle, trial_buckle
from .forecast import foresee
from .plane import PlaneModes
from .setting import can_be_foreseen, kept, settings_of

_LEAST_QS = (1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0)
# In half-mass radii.
_RETROGRADE_RADII = np.geomspace(0.3, 3, 13)
# Each rung multiplies σ_z by this, or a scale height by its square.
_THICKER, _MOST_RUNGS = 1.08, 18
# About the σ_z/σ_R that a disk needs where its own gravity holds it together.
_USUAL_RATIO, _SELF_GRAVITATING = 0.42, 0.85
_WORST_FIT = 0.02
_SHARES = (np.arange(20) + 0.5) / 20


class _Choice(NamedTuple):
    min_q: float
    retrograde_radius: float
    rung: int


def stabilized(galaxy: Galaxy) -> Galaxy:
    """The galaxy with each `df.stable` settled. A warning reports any change."""
    asking = [name for name, part in galaxy.components.items() if part.df.stable]
    if not asking:
        return galaxy
    plain = {n: replace(c, df=replace(c.df, stable=False)) for n, c in galaxy.components.items()}
    galaxy = Galaxy(plain, galaxy.satellite, galaxy.units)
    for name in asking:
        if galaxy.components[name].is_disk and not can_be_foreseen(galaxy, name):
            if galaxy.components[name].file or not np.isfinite(galaxy.model(name).mass):
                raise InputError(
                    f"components.{name}.df.stable needs a disk that is drawn from a fitted DF. "
                    "Remove it."
                )
        elif galaxy.components[name].is_disk:
            with concerning(f"components.{name}.df.stable"):
                galaxy = _Search(galaxy, name).settled()
    return galaxy


class _Search:
    def __init__(self, galaxy: Galaxy, name: str) -> None:
        self._galaxy, self._name = galaxy, name
        self._disk = disk = galaxy.components[name]
        self._given = _Choice(disk.df.min_q or 0.0, disk.df.retrograde_radius, 0)
        self._radii = galaxy.model(name).radius_enclosing(_SHARES)
        self._can_thicken = bool(disk.sigma_z or disk.scale_height)

    def settled(self) -> Galaxy:
        inputs = settings_of(self._galaxy, self._name)
        with warnings.catch_warnings(action="ignore", category=HalowakeWarning):
            min_q, radius, rung = kept("stable-disk", inputs, self._search)["choice"].tolist()
        choice = _Choice(min_q, radius, round(rung))
        if choice == self._given:
            return self._galaxy
        galaxy = self._with(choice)
        warn(self._report(galaxy))
        return galaxy

    def _with(self, choice: _Choice) -> Galaxy:
        disk, factor = self._disk, _THICKER**choice.rung
        df = replace(
            disk.df, min_q=choice.min_q or None, retrograde_radius=choice.retrograde_radius
        )
        if choice.rung:
            disk = replace(
                disk,
                sigma_z=disk.sigma_z and _rounded(factor * disk.sigma_z),
                scale_height=disk.scale_height and _rounded(factor**2 * disk.scale_height),
            )
        components = self._galaxy.components | {self._name: replace(disk, df=df)}
        return Galaxy(components, self._galaxy.satellite, self._galaxy.units)

    def _search(self) -> Arrays:
        if foresee(self._galaxy, self._name).stable:
            return {"choice": np.array(self._given)}
        # Trials of buckling are dear, so the rungs of Q are compared at an estimated thickness.
        costs: dict[_Choice, float] = {}
        for min_q in [self._given.min_q, *(q for q in _LEAST_QS if q > self._given.min_q)]:
            dispersion = self._dispersion(min_q)
            rung = self._likely_rung(dispersion)
            heating = float(np.log(dispersion / self._dispersion(0)).mean())
            cost = heating + 2 * rung * np.log(_THICKER)
            if cost >= (best := min(costs.values(), default=np.inf)):
                break
            if choice := self._least_reversed(min_q, rung, best - cost):
                costs[choice] = cost + self._slowing(choice.retrograde_radius)
        for choice in sorted(costs, key=costs.__getitem__):
            if thinnest := self._thinnest(choice):
                return {"choice": np.array(thinnest)}
        raise InputError(
            "no warmer, thicker or partly reversed form of this disk is stable. Make the disk "
            "lighter or its halo denser, or keep out the bar with basis.plane_mmax = 0."
        )

    def _df(self, galaxy: Galaxy | None = None) -> DiskDF:
        df = (galaxy or self._galaxy).distribution(self._name)
        assert isinstance(df, DiskDF)
        return df

    def _dispersion(self, min_q: float) -> Array:
        """Roughly the σ_R of the DF that has this least Q."""
        df = self._df()
        per_q = TOOMRE * df.disk.surface_density(self._radii)
        per_q /= df.potential.epicyclic_frequency(self._radii)
        return np.maximum(df.radial_dispersion(self._radii), min_q * per_q)

    def _likely_rung(self, dispersion: Array) -> int:
        if not self._can_thicken:
            return 0
        thick, R = self._galaxy.thick_disk(self._name), self._radii
        vertical = thick.rms_vertical_speed(R)
        own = np.pi * thick.disk.surface_density(R) * thick.rms_height(R) / vertical**2
        shortfall = (_USUAL_RATIO * dispersion / vertical)[own > _SELF_GRAVITATING].max(initial=1)
        return round(np.log(shortfall) / np.log(_THICKER))

    def _slowing(self, radius: float) -> float:
        """The share of the mean rotation that reversing the orbits inside this radius takes."""
        R, speed = self._radii, self._df().potential.circular_speed
        reach = np.minimum(R * speed(R) / (radius * speed(radius)), 1) if radius else 1
        return float(1 - np.average(np.sin(np.pi / 2 * reach) + 0 * R, weights=speed(R)))

    def _least_reversed(self, min_q: float, rung: int, most: float = np.inf) -> _Choice | None:
        """The first choice that is stable in the plane, of those that slow it by under `most`."""
        given, size = self._given.retrograde_radius, self._radii[len(_SHARES) // 2]
        radii = [given, *(r for r in map(_rounded, size * _RETROGRADE_RADII) if r > given)]
        choices = [_Choice(min_q, r, rung) for r in radii if self._slowing(r) < most]

        modes = cache(lambda choice: PlaneModes(self._with(choice), self._name))

        def is_stable(choice: _Choice, orders: int | None = None) -> bool:
            return not any(modes(choice).grows(m) for m in modes(choice).orders[:orders])

        try:
            if not choices or self._df(self._with(choices[0])).fit_error > _WORST_FIT:
                return None
            # More reversed orbits always weaken a bar, but too many make the disk lopsided.
            has_bar = modes(choices[0]).orders[0] == 2
            first = bisect_left(choices, True, key=lambda c: is_stable(c, 1)) if has_bar else 0
            return next(filter(is_stable, choices[first : first + 4 if has_bar else None]), None)
        except InputError:  # gravity cannot hold so hot or so thick a disk
            return None

    def _buckles(self, choice: _Choice) -> bool:
        galaxy = self._with(choice)
        buckle = slab_buckle(galaxy, self._name) or trial_buckle(galaxy, self._name)
        return buckle is not None

    def _thinnest(self, choice: _Choice) -> _Choice | None:
        """The thinnest disk of this Q that is stable in every way."""
        if not self._disk.is_thick:
            return choice
        if not self._buckles(choice):
            while choice.rung:
                thinner = self._least_reversed(choice.min_q, choice.rung - 1)
                if thinner is None or self._buckles(thinner):
                    break
                choice = thinner
            return choice
        for rung in range(choice.rung + 1, _MOST_RUNGS * self._can_thicken):
            # Reversed orbits change the bends of m > 0, so the trial is of the very disk chosen.
            if (thicker := self._least_reversed(choice.min_q, rung)) is None:
                return None
            if not self._buckles(thicker):
                return thicker
        return None

    def _report(self, galaxy: Galaxy) -> str:
        old, new = self._disk, galaxy.components[self._name]
        pairs = {
            "df.min_q": (old.df.min_q, new.df.min_q),
            "df.retrograde_radius": (old.df.retrograde_radius, new.df.retrograde_radius),
            "model.sigma_z": (old.sigma_z, new.sigma_z),
            "model.scale_height": (old.scale_height, new.scale_height),
        }
        changes = [
            f"{key} = {now:g}" + (f" (from {was:.3g})" if was else "")
            for key, (was, now) in pairs.items()
            if now != was
        ]
        return (
            "the disk as given is unstable, and now has "
            f"{', '.join(changes)}, in model units. Write these in place of df.stable to keep them."
        )


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")
