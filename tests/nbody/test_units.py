"""With G = 1, a galaxy is the same at any size and mass."""

import numpy as np
import pytest

from halowake import basis as bases
from halowake import models
from halowake.ics import Component, DiskDFOptions, Galaxy
from halowake.nbody import Simulation


def galaxy(length, mass):
    speed = np.sqrt(mass / length)
    king = models.King(3.0, 28 * length, 10 * mass)
    components = {
        "halo": Component(king, bases.sturm_liouville(king, 4, 4), 500, feels=("halo",)),
        "disk": Component(
            models.HunterToomre(16, 4 * length, mass),
            bases.DiskBasisOptions(mmax=2, nmax=6, vertical=4),
            500,
            sigma_z=0.2 * speed,
            df=DiskDFOptions(energies=20),
            center="follow",
        ),
        "bulge": Component(models.Hernquist(0.2 * mass, 0.2 * length), rigid=True),
    }
    return Galaxy(components)


def evolved(length, mass):
    """Mixing a disk along its orbits magnifies round-off, so its particles are the same, scaled."""
    scaled, speed = galaxy(length, mass), np.sqrt(mass / length)
    draw, disk = scaled.particles, galaxy(1, 1).particles("disk", 0)
    assert np.median(abs(draw("disk", 0).positions / length - disk.positions)) < 1e-3
    disk.masses[:] *= mass
    disk.positions[:] *= length
    disk.velocities[:] *= speed
    scaled.particles = lambda name, *more: disk if name == "disk" else draw(name, *more)
    simulation = Simulation(scaled)
    for _ in range(10):
        simulation.step(0.05 * length / speed)
    return np.concatenate([part.positions for part in simulation.particles.values()]) / length


def test_a_galaxy_in_centimeters_and_seconds_is_the_same_galaxy():
    kiloparsec, solar_gm = 3.086e21, 1.327e26
    assert evolved(7 * kiloparsec, 6e10 * solar_gm) == pytest.approx(evolved(1, 1), abs=1e-3)
