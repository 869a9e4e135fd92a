"""The bending of a disk with thickness and random motions."""

import numpy as np
import pytest

from halowake.basis import DiskBasisOptions
from halowake.ics import Component, Galaxy
from halowake.ics.disk_df import DiskDFOptions
from halowake.linear import Bending, ColdDisk
from halowake.linear.bending.warm import WarmDisk
from halowake.models import HunterToomre

DISK = HunterToomre(16, 4.0, 1.0)
RADII = np.linspace(0.02, 4, 40)
TIMES = np.linspace(0, 12, 61)


def circles(cold, separation):
    """A disk whose stars are on circles, and tightly bound to its midplane."""
    radii = np.linspace(0, 4, 2000)
    rotation = cold.frequencies(np.clip(radii, 1e-3, 3.999))[0] ** 2
    R = radii[2::4]
    masses = 2 * np.pi * R * DISK.surface_density(R) * (R[1] - R[0])
    velocities = 1j * R * np.sqrt(rotation[2::4])
    flat = np.ones_like(radii)
    return WarmDisk(
        masses, R**0, R + 0j, velocities, radii, rotation, 100 * flat, 0 * flat, separation * flat
    )


@pytest.mark.parametrize("axis_ratio", [1.0, 0.9])
def test_a_thin_disk_on_circles_bends_like_the_cold_one(king, axis_ratio):
    cold = ColdDisk(DISK, [(king, axis_ratio)])
    bending = Bending(cold, 1, 200, RADII)
    force = (np.sin(0.3 * TIMES) * np.exp(0.2j * TIMES))[:, None, None] * RADII**2
    found = circles(cold, 1e-3).evolve(bending, TIMES, RADII, force)
    found, expected = (
        bending.height(bending.without_rigid_part(c), [0.5, 1, 2, 2.5])
        for c in (found, bending.evolve(TIMES[1], force))
    )
    assert np.linalg.norm(found - expected) < 0.03 * np.linalg.norm(expected)


def test_the_torques_are_those_of_points_a_gaussian_distance_apart(king):
    cold, separation = ColdDisk(DISK, [(king, 1.0)]), 0.3
    R = (np.arange(40) + 0.5) / 10
    cosine = np.cos(np.pi * (np.arange(150) + 0.5) / 150)
    squared = (R[:, None] ** 2 + R**2)[..., None] - 2 * np.outer(R, R)[..., None] * cosine
    gaps, links = (np.arange(100) + 0.5) / 20, 0
    for gap, weight in zip(gaps, np.exp(-(gaps**2) / 2) * np.sqrt(2 / np.pi) / 20, strict=True):
        z2 = np.pi / 2 * (gap * separation) ** 2
        links += weight * ((squared - 2 * z2) / (squared + z2) ** 2.5 * cosine).mean(axis=-1)
    levers = 2 * np.pi * R**2 * DISK.surface_density(R) / 10
    energy = (np.outer(levers, levers) * links * (R[:, None] - R) ** 2).sum() / 2
    nodes = np.linspace(0, 4, 9)
    torques = circles(cold, separation).torques(Bending(cold, 1, 20), nodes)
    assert nodes @ torques @ nodes == pytest.approx(energy, rel=0.03)


def test_a_warm_disk_precesses_as_a_top_with_the_spin_of_its_particles(king):
    options = DiskDFOptions(energies=24, circularities=12, retrograde_radius=2.0)
    disk = Component(DISK, DiskBasisOptions(), 50_000, scale_height=0.1, df=options)
    galaxy = Galaxy({"halo": Component(king, rigid=True), "disk": disk})
    stars = galaxy.particles("disk", 0)
    spin = stars.masses @ np.cross(stars.positions, stars.velocities)[:, 2]
    bending, times = Bending(ColdDisk.of(galaxy, "disk"), 1, 60), np.linspace(0, 150, 301)
    force = np.minimum(times / 40, 1)[:, None, None] * RADII
    warm = WarmDisk.of(galaxy, "disk", 60)
    slope = bending.slope(warm.evolve(bending, times, RADII, force)[:, 0])
    rate = abs(np.polyfit(times[100:], slope[100:], 1)[0])
    inertia = bending.masses @ bending.radii**2
    assert rate == pytest.approx(inertia / (2 * spin), rel=0.04)
    assert bending.rotation[0, 0] * inertia > 1.15 * spin
