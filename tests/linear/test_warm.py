"""The correction of the bending for thickness and random motions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

from halowake.ics import Component, Galaxy
from halowake.ics.disk_df import DiskDFOptions
from halowake.linear import Bending, ColdDisk
from halowake.linear.bending_basis import HeightBasis
from halowake.linear.warm import Warmth
from halowake.models import HunterToomre

DISK = HunterToomre(16, 4.0, 1.0)
R = np.linspace(1e-3, 4, 200)


def warmth(rotation=0.0, anisotropy=0.0, separation=1e-3):
    return Warmth(*(PchipInterpolator(R, 0 * R + p) for p in (rotation, anisotropy, separation)))


def test_a_thin_disk_on_circles_is_the_cold_one(king):
    cold = ColdDisk(DISK, [(king, 1.0)])
    thin = replace(cold, warmth=warmth(cold.frequencies(R)[0]))
    bendings = Bending(cold, 1, 100), Bending(thin, 1, 100)
    expected, found = (b.height(b.respond(0.15, b.radii**2), [1, 2, 3]) for b in bendings)
    assert found == pytest.approx(expected, rel=0.01)


def test_the_stiffness_is_the_energy_of_softened_rings_less_the_pressure():
    """Two Gaussian columns attract as points do at a Gaussian distance apart in z."""
    basis, separation = HeightBasis(DISK, 1, 30), 0.3
    radii = (np.arange(80) + 0.5) / 20
    masses = 2 * np.pi * radii * DISK.surface_density(radii) / 20
    slopes = basis.at(radii)[:, 1] / radii
    cosine = np.cos(np.pi * (np.arange(200) + 0.5) / 200)
    squared = (radii[:, None] ** 2 + radii**2)[..., None] - 2 * np.outer(radii, radii)[
        ..., None
    ] * cosine
    gaps = (np.arange(100) + 0.5) / 20
    torques = 0
    for gap, weight in zip(gaps, np.exp(-(gaps**2) / 2) * np.sqrt(2 / np.pi) / 20, strict=True):
        z2 = np.pi / 2 * (gap * separation) ** 2
        torques += weight * ((squared - 2 * z2) / (squared + z2) ** 2.5 * cosine).mean(axis=-1)
    lever = masses * radii
    energy = (np.outer(lever, lever) * torques * (slopes[:, None] - slopes) ** 2).sum() / 2
    soft = warmth(separation=separation).stiffness(basis)[1, 1]
    assert soft == pytest.approx(energy, rel=0.02)
    pressure = 1e-6 * masses @ (radii * np.gradient(slopes, radii, edge_order=2)) ** 2
    warm = warmth(anisotropy=1e-6, separation=separation).stiffness(basis)[1, 1]
    assert soft - warm == pytest.approx(pressure, rel=0.02)


def test_the_spin_is_that_of_the_particles_with_their_retrograde_orbits(king):
    options = DiskDFOptions(energies=24, circularities=12, retrograde_radius=2.0)
    disk = Component(DISK, particles=20_000, scale_height=0.1, df=options, feels=("halo",))
    galaxy = Galaxy({"halo": Component(king, rigid=True), "disk": disk})
    stars = galaxy.particles("disk", 0)
    spin = stars.masses @ np.cross(stars.positions, stars.velocities)[:, 2]
    bending = Bending(ColdDisk.of(galaxy, "disk", warm=True), 1, 20)
    inertia = bending.masses @ bending.radii**2
    assert bending.rotation[0, 0] * inertia == pytest.approx(spin, rel=0.025)
