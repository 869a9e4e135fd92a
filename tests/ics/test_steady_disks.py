"""Drawn disks stay as they are, by an integrator and a force that the sampler does not use."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from halowake import models
from halowake.ics import DiskDF, DiskDFOptions
from halowake.ics.disk_kernels import advance
from halowake.ics.disk_mixing import Mixer, _pace
from halowake.ics.disk_sampler import DiskSampler
from halowake.ics.sampling import Population, sample
from halowake.support import HalowakeWarning


def test_a_warm_disk_neither_thickens_nor_spreads(thick_16x):
    df = DiskDF(thick_16x.disk, thick_16x.planar_potential, DiskDFOptions(min_q=1.5))
    particles = sample([Population(DiskSampler(df, thick_16x), 30_000, 1.0)], seed=3)
    x, v = particles.positions.T.copy(), particles.velocities.T.copy()
    edges = thick_16x.disk.radius_enclosing([0.1, 0.5, 0.9])
    radii, heights = np.linspace(0.003, 6, 1000), np.linspace(0.0005, 1, 1000)
    table = thick_16x.felt_gradient(radii[:, None], heights)
    table /= np.broadcast_arrays(radii[:, None], heights)

    def profile():
        R = np.hypot(x[0], x[1])
        ring = np.searchsorted(edges, R)
        terms = 1 + 0 * R, x[2] ** 2, v[2] ** 2, ((x[0] * v[0] + x[1] * v[1]) / R) ** 2
        number, *sums = (np.bincount(ring, term)[1:3] for term in terms)
        return np.array([number, *np.sqrt(sums / number)])

    first, later, step = profile(), [], 0.04
    for count in range(300):
        x += step / 2 * v
        cell = np.minimum([np.hypot(x[0], x[1]) / 0.006, abs(x[2]) / 0.001], 999).astype(int)
        v -= step * table[:, cell[0], cell[1]][[0, 0, 1]] * x
        x += step / 2 * v
        if count % 20 == 19:
            later.append(profile())
    # Locally isothermal columns thicken by a fifth in this time.
    assert np.mean(later, axis=0) == pytest.approx(first, rel=0.025)


def test_the_mixing_kernel_follows_true_orbits(thick_16x):
    mixer = Mixer(thick_16x)
    start = np.array(
        [[1, 0, 0.05, 0.2, 0.6, 0.1], [0.3, 0.4, -0.1, -0.3, 0.4, 0], [3, 0, 0, 0, 0.9, 0.2]]
    )
    stars = np.ascontiguousarray(start.T / mixer._units, np.float32)
    pace, step = _pace(2000), 0.002
    advance(stars, np.full(3, step, np.float32), pace, mixer._cells, mixer._height)

    def rates(_, w):
        R = np.hypot(*w[:2])
        radial, vertical = thick_16x.felt_gradient(R, w[2])
        return [*w[3:], *(-radial * w[:2] / R), -vertical]

    end = step * pace.sum() * mixer._units[0, 0] / mixer._units[3, 0]
    for first, last in zip(start, (stars * mixer._units).T, strict=True):
        exact = solve_ivp(rates, (0, end), first, "DOP853", rtol=1e-6, atol=1e-8).y[:, -1]
        assert last == pytest.approx(exact, abs=0.005)


def test_a_thickness_that_no_steady_disk_has_is_reported_with_the_nearest(king):
    spheres = [king, models.Hernquist(0.2, 0.2)]
    thick = models.ThickDisk(models.HunterToomre(16, 4, 1), spheres, 0.5, sigma_z_scale=0.84)
    df = DiskDF(thick.disk, thick.planar_potential, DiskDFOptions(energies=20, min_q=1.9))
    with pytest.warns(HalowakeWarning, match="no steady disk .* The nearest is drawn"):
        sampler = DiskSampler(df, thick)
    x, y, z = sample([Population(sampler, 200_000, 1.0)], seed=1).positions.T
    R, worst = sampler.profile.largest_miss(sampler.profile.height_ratio)
    ring = abs(np.hypot(x, y) / R - 1) < 0.1
    drawn = np.sqrt(np.mean(z[ring] ** 2) / np.mean(thick.rms_height(np.hypot(x, y)[ring]) ** 2))
    assert drawn == pytest.approx(worst, rel=0.1)
    assert min(drawn, worst) > 1.05
