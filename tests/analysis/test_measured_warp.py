import numpy as np
import pytest

from halowake.analysis.wake import density_in_plane
from halowake.analysis.warp import measure_warp
from halowake.basis import clutton_brock
from halowake.basis.base import Frame
from halowake.basis.program import Program
from halowake.basis.series import CoefficientSeries
from halowake.nbody.rings import WAVES
from halowake.nbody.sum_kernels import RING_SUMS, add_ring_sums


def ring_sums(height, thickness, seed, count=100_000):
    """A uniform disk of radius 1 whose midplane is at height(x + iy)."""
    random = np.random.default_rng(seed)
    place = np.sqrt(random.random(count)) * np.exp(2j * np.pi * random.random(count))
    z = height(place) + thickness * random.normal(size=count)
    program = Program()
    places = program.sum("rings", (12, RING_SUMS)), program.sum("waves", (12, 2, WAVES, 2))
    program.add(add_ring_sums, *places, 12, 0.1, Frame().placement())
    points = np.c_[place.real, place.imag, z]
    return program.sums_over({"masses": np.full(count, 1 / count), "positions": points})["rings"]


def test_tilt_and_bend_are_told_apart():
    # R³ − 2R/3 is orthogonal to a tilt over a uniform disk.
    def height(place):
        return 0.3 + 0.05 * place.imag + 0.02 * (abs(place) ** 2 - 2 / 3) * place.real

    warp = measure_warp(np.zeros(1), ring_sums(height, 1e-3, 0)[None])
    assert len(warp.radii) == 10
    assert warp.tilt[0] == pytest.approx(np.degrees(np.arctan(0.05)), rel=2e-3)
    assert warp.node[0] == pytest.approx(0, abs=0.1)
    assert warp.detilted[0] == pytest.approx(0.02 * (warp.radii**3 - 2 * warp.radii / 3), abs=2e-4)


def test_the_stated_noise_is_the_scatter_of_a_flat_disk():
    sums = np.array([ring_sums(lambda place: 0, 0.1, seed, 10_000) for seed in range(100)])
    warp = measure_warp(np.arange(100.0), sums)
    assert warp.mean_thickness.mean() == pytest.approx(0.1, rel=0.005)
    assert np.mean(abs(warp.height / warp.noise) ** 2) == pytest.approx(1, abs=0.1)


def test_the_wake_is_drawn_where_the_mass_is():
    rotation = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])
    angles = np.radians([70.0, 100.0])
    basis = clutton_brock(1.0, 6, 6)
    lumps = [basis.coefficients(rotation @ [np.cos(a), np.sin(a), 0], 1.0) for a in angles]
    series = CoefficientSeries(basis, np.arange(2.0), np.array(lumps), np.zeros((2, 3)))
    density = density_in_plane(series, rotation, np.ones(1), np.arange(2), angles - np.radians(40))
    assert 360 * density.argmax() / density.size == 40
