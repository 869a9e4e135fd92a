"""How many particles a satellite's wake and warp need, to stand above the noise of one run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...ics.component import Component
from ...ics.galaxy import Galaxy
from ...linear.noise.sphere import NoisePrediction
from ...linear.noise.warp import PARTS, NoiseTheory
from ...linear.resolution import Resolution
from ...nbody.rings import RINGS, RINGS_REACH
from ...support.numerics import Array

# Advice need only be good to about a tenth.
_ROUGH, _FINENESS = Resolution(resonances=4, mesh=0.4), 0.5

Row = dict[str, Any]


def advise(galaxy: Galaxy, end: float, wanted: float, settle: float) -> dict[str, Any]:
    """Signal and noise are rms over the run after its first share `settle`.

    `noise` is for the particles as they are drawn, and `particles_needed` for independent ones.
    """
    theory = NoiseTheory(galaxy, end, _ROUGH, _FINENESS)
    late = theory.clock.times >= settle * end
    rows = [
        row
        for prediction in theory.spheres.values()
        for row in _wake_rows(galaxy, prediction, late, wanted)
    ]
    for disk in filter(theory.covers, theory.disks):
        rows += _warp_rows(galaxy, theory, disk, late, wanted)
    notes = [f"'{name}' has no prediction: {why}." for name, why in theory.obstacles.items()]
    for name, prediction in theory.spheres.items():
        notes += prediction.notes
        notes += [
            f"l = {l} of '{name}' has no prediction: {why}."
            for l in _lowest_degrees(galaxy, prediction)
            if (why := prediction.withheld(l))
        ]
    return {"signal_to_noise": wanted, "signals": rows, "notes": notes}


def _lowest_degrees(galaxy: Galaxy, prediction: NoisePrediction) -> list[int]:
    lowest = 2 if galaxy.satellite and galaxy.satellite.mirrored else 1
    return [l for l in prediction.degrees if lowest <= l <= 2]


def _wake_rows(
    galaxy: Galaxy, prediction: NoisePrediction, late: Array, wanted: float
) -> Iterator[Row]:
    assert galaxy.satellite is not None
    name, functions = prediction.name, prediction.basis.nmax
    for l in _lowest_degrees(galaxy, prediction):
        if prediction.withheld(l):
            continue

        def variance(component: Component, l: int = l) -> float:
            return prediction.expect(l, component=component)[0][late, :functions].sum(1).mean()

        wake = prediction.wake(galaxy.satellite, [l])[late]
        if signal := (wake**2).sum(axis=(1, 2)).mean():
            yield _row(f"{name} wake, l = {l}", signal, galaxy, name, variance, wanted)


def _warp_rows(
    galaxy: Galaxy, theory: NoiseTheory, disk: str, late: Array, wanted: float
) -> Iterator[Row]:
    assert galaxy.satellite is not None
    signals = (abs(theory.warp(disk, galaxy.satellite)[late]) ** 2).mean(axis=0)
    radius = theory.disks[disk].radius
    # A satellite in the disk's plane leaves only round-off.
    for part in ("tilt", "bend") if signals.max() > (1e-12 * radius) ** 2 else ():
        label, place = f"{disk} {part}", PARTS[part]
        for name in theory.disks[disk].spheres:

            def variance(component: Component, name: str = name, place: int = place) -> float:
                return theory.warp_variance(disk, {name: component})[late, place].mean()

            yield _row(label, signals[place], galaxy, name, variance, wanted) | {"radius": radius}
        if part == "bend" and galaxy.components[disk].is_thick:
            row = _row(
                label, signals[place], galaxy, disk, _ring_noise(galaxy, disk, radius), wanted
            )
            yield row | {"radius": radius}


def _ring_noise(galaxy: Galaxy, disk: str, radius: float) -> Callable[[Component], float]:
    """A ring of n particles with the rms height h has an m = 1 height of 2h/√n by chance."""
    model, thick = galaxy.model(disk), galaxy.thick_disk(disk)
    fractions = np.linspace(0, 1, 401)[1:-1]
    per_radius = np.gradient(fractions, radii := model.radius_enclosing(fractions))
    share = np.interp(radius, radii, per_radius) * RINGS_REACH * model.radius / RINGS
    height = float(thick.rms_height(np.array(radius)))
    return lambda component: 4 * height**2 / (share * (component.particles or 1))


def _row(
    label: str,
    squared_signal: float,
    galaxy: Galaxy,
    name: str,
    variance: Callable[[Component], float],
    wanted: float,
) -> Row:
    """The variance is A/N for the particles, and a constant for lumps, which no N removes."""
    component = galaxy.components[name]
    independent = replace(component.quiet, mirror=False, copies=1, delta_f=False)
    one, two = (variance(replace(component, particles=n, quiet=independent)) for n in (1, 2))
    lumps = max(2 * two - one, 0) if component.lumps else 0
    room = squared_signal / wanted**2 - lumps
    return {
        "quantity": label,
        "signal": math.sqrt(squared_signal),
        "component": name,
        "noise": math.sqrt(variance(component)) if component.particles else None,
        "particles_needed": math.ceil(2 * (one - two) / room) if room > 0 else None,
    }
