import numpy as np
import pytest
from scipy.stats import kstest

from halowake import models
from halowake.ics import DiskDF, DiskDFOptions
from halowake.ics.disk_sampler import DiskSampler
from halowake.ics.quiet import QuietStart
from halowake.ics.sampling import Population, sample
from halowake.models.potential import SumPotential
from halowake.support import HalowakeWarning, InputError
from halowake.support.numerics import gauss_rule

OPTIONS = {
    "default": DiskDFOptions(),
    "warm": DiskDFOptions(min_q=1.6, retrograde_radius=2.2),
    "the paper's terms alone": DiskDFOptions(energies=20, smoothing=0, monotonic=False),
}


@pytest.fixture(params=OPTIONS, scope="module")
def df(request, thick_16x):
    return DiskDF(thick_16x.disk, thick_16x.planar_potential, OPTIONS[request.param])


@pytest.fixture(scope="module")
def particles(df, thick_16x):
    return sample([Population(DiskSampler(df, thick_16x), 150_000, 1.0)], seed=1)


def velocity_moments(df, R):
    """Σ, Σ v_φ and Σ v_R², by plain quadrature over the velocity plane."""
    potential = df.potential
    top = np.sqrt(2 * (df.energy_range[1] - potential.potential(R)))
    speed, d_speed = gauss_rule(top * np.linspace(0, 1, 60) ** 2, 4)
    angle, d_angle = gauss_rule(np.linspace(0, np.pi, 41), 4)
    energy = potential.potential(R) + speed**2 / 2
    circular = potential.circular_radius(energy)
    v_phi, v_R = np.outer(speed, np.cos(angle)), np.outer(speed, np.sin(angle))
    circularity = R * v_phi / (circular * potential.circular_speed(circular))[:, None]
    mass = 2 * df.value(energy[:, None], circularity) * np.outer(speed * d_speed, d_angle)
    return mass.sum(), (mass * v_phi).sum(), (mass * v_R**2).sum()


def test_df_fits_the_surface_density_to_a_percent(df):
    for R in np.r_[0.02, 0.05, np.linspace(0.1, 3.4, 23)]:
        assert velocity_moments(df, R)[0] == pytest.approx(df.disk.surface_density(R), rel=0.01)
    assert (df.amplitudes >= 0).all()


def test_minimum_q_is_met_and_no_more(thick_16x):
    disk, potential = thick_16x.disk, thick_16x.planar_potential
    df, q = DiskDF(disk, potential, DiskDFOptions(min_q=1.5)), []
    for R in np.linspace(0.1, 3, 30):
        density, _, pressure = velocity_moments(df, R)
        q.append(np.sqrt(pressure / density) * potential.epicyclic_frequency(R) / (3.36 * density))
    assert min(q) == pytest.approx(1.5, rel=0.01)
    with pytest.raises(InputError, match=r"Lower df\.min_q"):
        DiskDF(disk, potential, DiskDFOptions(energies=15, min_q=6))


def test_the_penalty_cools_the_disk(thick_16x):
    weak, strong = (
        DiskDF(thick_16x.disk, thick_16x.planar_potential, DiskDFOptions(penalty=penalty))
        for penalty in (1e-14, 1e-10)
    )
    assert strong.radial_dispersion(1.0) < 0.8 * weak.radial_dispersion(1.0)


@pytest.mark.parametrize("disk", [models.Hunter(16, 4, 1), models.Exponential(1, 0.6)])
def test_other_disks_are_fitted_too(king, disk):
    assert DiskDF(disk, SumPotential([king, disk])).fit_error < 0.01


@pytest.mark.parametrize("radius", [12, 20])
def test_a_lone_exponential_disk_is_fitted_into_its_taper(radius):
    disk = models.Exponential(1, 1, radius)
    df = DiskDF(disk, disk)
    for R in radius * np.linspace(0.05, 0.85, 33):
        assert df.surface_density(R) == pytest.approx(disk.surface_density(R), rel=0.01)


def test_without_a_bulge_min_q_holds_until_gravity_cannot_hold_it(king):
    disk = models.HunterToomre(16, 4.0, 1.0)
    potential = SumPotential([king, disk])
    with pytest.warns(HalowakeWarning, match=r"min_q = 1\.85 asks for more pressure"):
        df = DiskDF(disk, potential, DiskDFOptions(energies=20, min_q=1.85))
    for R in (0.02, 0.2, 1.0, 2.0):
        assert velocity_moments(df, R)[0] == pytest.approx(disk.surface_density(R), rel=0.01)
    assert df.toomre_q(0.02) > 1.77
    assert df.toomre_q(np.linspace(1, 3, 9)).min() > 1.84


def test_a_lone_maclaurin_disk_is_sampled_despite_its_sharp_edge():
    thick = models.ThickDisk(models.Hunter(1), scale_height=0.02)
    df = DiskDF(thick.disk, thick.planar_potential)
    particles = sample([Population(DiskSampler(df, thick), 50_000, 1.0)], seed=1)
    R, radii = np.hypot(*particles.positions.T[:2]), np.array([0.3, 0.6, 0.85])
    inside = (radii[:, None] > R).mean(axis=1)
    assert inside == pytest.approx(thick.disk.enclosed_mass(radii), abs=0.01)
    squared_speed = (particles.velocities[:, :2] ** 2).sum(axis=1)
    assert squared_speed.mean() == pytest.approx(np.mean(R * df.potential.dphi_dr(R)), rel=0.01)


def test_energy_kernels_have_their_slopes(df):
    energy, step = np.linspace(*df.energy_range, 50), 1e-8
    rise = df.energy_kernels(energy + step) - df.energy_kernels(energy - step)
    assert df.energy_kernels(energy, slope=True) == pytest.approx(rise / 2 / step, 1e-4, 1e-5)


def test_samples_follow_the_df(df, particles):
    (x, y, _), (vx, vy, _) = particles.positions.T, particles.velocities.T
    R = np.hypot(x, y)
    assert kstest(df.disk.enclosed_mass(R), "uniform").statistic < 0.005
    for middle in (0.4, 1.2, 2.6):
        ring = abs(R - middle) < 0.08
        density, momentum, pressure = velocity_moments(df, R[ring].mean())
        assert np.mean(((x * vy - y * vx) / R)[ring]) == pytest.approx(
            momentum / density, abs=0.015
        )
        assert np.mean(((x * vx + y * vy) / R)[ring] ** 2) == pytest.approx(
            pressure / density, 0.06
        )


def test_samples_are_in_vertical_virial_balance(king, thick_16x, particles):
    R, z = np.hypot(*particles.positions.T[:2]), particles.positions[:, 2]
    pull = sum(part.gradient_at(R, z)[1] for part in (king, models.Hernquist(0.2, 0.2), thick_16x))
    assert np.mean(particles.velocities[:, 2] ** 2) == pytest.approx(np.mean(z * pull), rel=0.015)
    assert np.sqrt(np.mean((z / thick_16x.rms_height(R)) ** 2)) == pytest.approx(1, rel=0.015)


def test_fixed_height_samples_are_sech_squared_and_tilted(king):
    thick = models.ThickDisk(models.Exponential(1, 0.6), [king], scale_height=0.05)
    df = DiskDF(thick.disk, thick.planar_potential)
    particles = sample(
        [Population(DiskSampler(df, thick), 50_000, thick.disk.mass)], seed=2, tilt=30.0
    )
    pole = np.array([0, -0.5, np.sqrt(0.75)])
    z = particles.positions @ pole
    R = np.sqrt((particles.positions**2).sum(axis=1) - z**2)
    assert kstest((1 + np.tanh(z / 0.05)) / 2, "uniform").pvalue > 1e-3
    pull = king.gradient_at(R, z)[1] + thick.gradient_at(R, z)[1]
    assert np.mean((particles.velocities @ pole) ** 2) == pytest.approx(np.mean(z * pull), rel=0.04)


def test_unequal_masses_put_more_particles_in_the_same_outer_disk(df, thick_16x):
    quiet = QuietStart(sobol=True, mass_power=-2)
    sampler = DiskSampler(df, thick_16x, quiet)
    particles = sample([Population(sampler, 65_536, 1.0, quiet=quiet)], seed=1)
    fractions = np.array([0.3, 0.6, 0.9])
    inside = np.hypot(*particles.positions.T[:2]) < df.disk.radius_enclosing(fractions)[:, None]
    assert inside @ particles.masses == pytest.approx(fractions, abs=0.01)
    assert 1 - inside[-1].mean() > 0.2
