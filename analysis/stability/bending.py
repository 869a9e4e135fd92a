"""Whether a disk buckles: by the limit of a slab, and failing that by a small trial simulation.

A slab's limit is only necessary. Whole disks buckle at ratios σ_z/σ_R of up to 0.47, depending on
how their vertical and radial frequencies compare, and no local rule tells them apart.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from ...basis.disk_functions import DiskBasisOptions
from ...ics.disk_df import DiskDF
from ...ics.galaxy import Galaxy
from ...ics.quiet import QuietStart
from ...nbody import Simulation
from ...support.cache import Arrays
from ...support.errors import HalowakeWarning
from ...support.numerics import Array
from .fire_hose import least_ratio
from .setting import alone, kept

_SHARES = np.linspace(0.1, 0.9, 17)
RINGS = np.array([0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92])
_PARTICLES, _ROTATIONS, _LOOKS_PER_ROTATION = 24_000, 12, 8
_RADIANS_PER_STEP, _MOST_STEPS = 0.4, 3200
# Stable disks keep their bends under about 3.5 times the shot noise.
_LARGEST_NOISE = 4.5
_HIGHEST_M = 2


@dataclass(frozen=True)
class Buckle:
    """A bend of order `m`, largest near `radius`, where the disk has this `ratio` σ_z/σ_R.

    `slab_limit` is given if the ratio is under that. Otherwise `time` is when the bend showed in
    the trial.
    """

    m: int
    radius: float
    ratio: float
    slab_limit: float | None = None
    time: float | None = None


def rotation_period(galaxy: Galaxy, name: str) -> float:
    """At the radius that holds 70% of the disk's mass."""
    R = galaxy.model(name).radius_enclosing(0.7)
    return float(2 * np.pi / galaxy.felt_potential(name).circular_frequency(R))


def slab_buckle(galaxy: Galaxy, name: str) -> Buckle | None:
    """Where the disk is farthest under the limit of a slab, if it is anywhere."""
    thick = galaxy.thick_disk(name)
    R = thick.disk.radius_enclosing(_SHARES)
    weight = np.pi * thick.disk.surface_density(R) * thick.rms_height(R)
    ratio, limit = (
        dispersion_ratio(galaxy, name, R),
        least_ratio(weight / thick.rms_vertical_speed(R) ** 2),
    )
    worst = np.argmax(limit / ratio)
    if ratio[worst] >= limit[worst]:
        return None
    return Buckle(0, float(R[worst]), float(ratio[worst]), slab_limit=float(limit[worst]))


def trial_buckle(galaxy: Galaxy, name: str) -> Buckle | None:
    """The bend that grows out of the noise of a small simulation, in rigid surroundings.

    The disk has no self-gravity in its plane but the axisymmetric one, so that no bar interferes.
    """
    own, usual = galaxy.components[name].basis, DiskBasisOptions()
    assert isinstance(own, DiskBasisOptions)
    basis = replace(
        own,
        mmax=min(own.mmax, _HIGHEST_M),
        nmax=min(own.nmax, usual.nmax),
        vertical=min(own.vertical, usual.vertical),
        plane_mmax=0,
    )
    quiet = QuietStart(sobol=True)
    small = alone(
        galaxy, name, "pinned", basis=basis, particles=_PARTICLES, quiet=quiet, substeps=1
    )
    inputs = small.thick_disk(name), small.components[name].df, basis
    trial = kept("buckling", inputs, lambda: _follow_bends(small, name))
    if trial["bends"].mean(axis=1).max() < _LARGEST_NOISE**2:
        return None
    m = int(trial["bends"].mean(axis=1).argmax())
    R = small.model(name).radius_enclosing((RINGS + np.r_[0, RINGS[:-1]]) / 2)
    radius = float(R[trial["bends"][m].argmax()])
    return Buckle(
        m, radius, float(dispersion_ratio(small, name, radius)), time=float(trial["time"])
    )


def bend_powers(positions: Array, edges: Array) -> Array:
    """|Σ z e^(imφ)|² over its shot noise Σ z², for m up to 2 in the rings that end at `edges`.

    The rigid shift and tilt are taken out. The shape is (m, rings).
    """
    x, y, z = positions.T
    R = np.hypot(x, y)
    inside = edges[-1] > R
    plane = np.array([np.ones(inside.sum()), x[inside], y[inside]])
    height = z[inside] - np.linalg.solve(plane @ plane.T, plane @ z[inside]) @ plane
    ring, turn = np.searchsorted(edges, R[inside]), (plane[1] + 1j * plane[2]) / R[inside]
    terms = [height * turn**m for m in range(_HIGHEST_M + 1)]
    sums = np.array(
        [[np.bincount(ring, part, len(edges)) for part in (t.real, t.imag)] for t in terms]
    )
    return (sums**2).sum(axis=1) / np.bincount(ring, height**2, len(edges))


def _follow_bends(galaxy: Galaxy, name: str) -> Arrays:
    """The bends' mean powers in the first rotation in which one is too large, or in the last."""
    thick, period = galaxy.thick_disk(name), rotation_period(galaxy, name)
    edges = thick.disk.radius_enclosing(RINGS)
    R = thick.disk.radius_enclosing(_SHARES)
    fastest = np.maximum(thick.vertical_frequency(R), thick.planar_potential.epicyclic_frequency(R))
    steps = int(np.ceil(period / _LOOKS_PER_ROTATION * fastest.max() / _RADIANS_PER_STEP))
    # A very thin disk needs short steps, but bends as much sooner.
    rotations = int(np.clip(_MOST_STEPS / (steps * _LOOKS_PER_ROTATION), 1, _ROTATIONS))
    with warnings.catch_warnings(action="ignore", category=HalowakeWarning):
        simulation = Simulation(galaxy)
    for _ in range(rotations):
        powers = []
        for _ in range(_LOOKS_PER_ROTATION):
            for _ in range(steps):
                simulation.step(period / (_LOOKS_PER_ROTATION * steps))
            powers.append(bend_powers(simulation.particles[name].positions, edges))
        bends = np.mean(powers, axis=0)
        if bends.mean(axis=1).max() >= _LARGEST_NOISE**2:
            break
    return {"bends": bends, "time": np.array(simulation.time)}


def dispersion_ratio(galaxy: Galaxy, name: str, R: Array | float) -> Array:
    """σ_z/σ_R."""
    df = galaxy.distribution(name)
    assert isinstance(df, DiskDF)
    return galaxy.thick_disk(name).rms_vertical_speed(R) / df.radial_dispersion(R)
