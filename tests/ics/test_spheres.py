import numpy as np
import pytest
from galpy import df as galpy_df
from galpy.potential import HernquistPotential
from scipy.integrate import quad
from scipy.stats import kstest

from halowake import models
from halowake.ics import Component, Galaxy, sphere_df
from halowake.ics.component import Lumps
from halowake.ics.quiet import QuietStart
from halowake.ics.sampling import Population, sample
from halowake.ics.sphere_df import InvertedDF, KingDF
from halowake.ics.sphere_sampler import SphereSampler
from halowake.models.potential import SumPotential
from halowake.support import HalowakeWarning, InputError


def draw(df, count, **quiet):
    start = QuietStart(**quiet)
    return sample([Population(SphereSampler(df, start), count, df.model.mass, quiet=start)], 1)


def test_inversion_gives_plummers_polytrope():
    energy = -np.array([0.99, 0.9, 0.5, 0.01])
    expected = 24 * np.sqrt(2) / (7 * np.pi**3) * (-energy) ** 3.5
    df = sphere_df(models.Plummer())
    assert df.value(energy) == pytest.approx(expected, rel=1e-6)
    assert df.slope(energy) == pytest.approx(3.5 * expected / energy, rel=1e-5)


def test_inversion_gives_kings_df(king):
    energy = king.potential([0.3, 1, 10, 27.5])
    assert isinstance(sphere_df(king), KingDF)
    assert InvertedDF(king).value(energy) == pytest.approx(KingDF(king).value(energy), rel=1e-6)


def test_osipkov_merritt_matches_galpy():
    theirs = galpy_df.osipkovmerrittHernquistdf(HernquistPotential(amp=2, a=1), ra=1.4)
    depth = np.array([0.02, 0.3, 0.7, 0.99])
    ours = sphere_df(models.Hernquist(), anisotropy_radius=1.4)
    assert ours.value(-depth) == pytest.approx(theirs.fQ(depth), rel=1e-6)


def test_a_negative_df_is_reported_with_its_radius(king):
    with pytest.raises(InputError, match=r"negative .* r = 0 to 0\.8.*raise anisotropy_radius"):
        sphere_df(models.Plummer(), anisotropy_radius=0.5)
    with pytest.warns(HalowakeWarning, match=r"negative .* r = .*set to zero"):
        df = sphere_df(king, SumPotential([king, models.Hernquist(0.2, 0.2)]))
    assert df.value(df.potential.potential(np.geomspace(0.01, 27, 50))).min() == 0


def test_a_density_that_ends_abruptly_is_reported():
    r = np.geomspace(0.01, 3, 50)
    with pytest.warns(HalowakeWarning, match="jumps to zero at r = 3"):
        sphere_df(models.TableModel(r, models.Plummer().density(r)))


CASES = {
    "king": lambda king: sphere_df(king),
    "nfw": lambda king: sphere_df(models.NFW()),
    "anisotropic": lambda king: sphere_df(models.Isochrone(), anisotropy_radius=2.0),
    "bulge in a halo": lambda king: sphere_df(
        bulge := models.Hernquist(0.2, 0.2), SumPotential([king, bulge])
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_samples_obey_the_mass_profile_and_the_jeans_equation(king, case):
    df = CASES[case](king)
    model, particles = df.model, draw(df, 200_000)
    r = np.linalg.norm(particles.positions, axis=1)
    assert particles.masses.sum() == pytest.approx(model.mass)
    assert kstest(model.enclosed_mass(r) / model.mass, "uniform").pvalue > 1e-3
    assert abs(particles.velocities.mean(axis=0)).max() < 1e-11

    def jeans_variance(radius):
        def weight(s):
            return model.density(s) * df.stretch(s) * df.potential.dphi_dr(s)

        pressure = quad(weight, radius, model.radius, limit=200)[0]
        return pressure / (model.density(radius) * df.stretch(radius))

    radial = (particles.positions * particles.velocities).sum(axis=1) / r
    tangential = ((particles.velocities**2).sum(axis=1) - radial**2) / 2
    for fraction in (0.1, 0.5, 0.85):
        radii = model.radius_enclosing(fraction + np.linspace(-0.05, 0.05, 9))
        shell = (r > radii[0]) & (r < radii[-1])
        expected = np.interp(r[shell], radii, [jeans_variance(radius) for radius in radii])
        assert np.mean(radial[shell] ** 2 / expected) == pytest.approx(1, abs=0.04)
        assert np.mean(tangential[shell] * df.stretch(r[shell]) / expected) == pytest.approx(
            1, abs=0.04
        )


def test_sampled_plummer_sphere_has_its_kinetic_energy():
    velocities = draw(sphere_df(models.Plummer()), 400_000).velocities
    assert (velocities**2).sum(axis=1).mean() / 2 == pytest.approx(3 * np.pi / 64, rel=0.004)


def test_a_sobol_sample_has_no_noise_in_its_mass_profile(king):
    particles = draw(sphere_df(king), 4096, sobol=True)
    enclosed = np.sort(king.enclosed_mass(np.linalg.norm(particles.positions, axis=1))) / king.mass
    assert 4096 * enclosed == pytest.approx(np.arange(4096) + 0.5, abs=0.51)


def test_seed_and_name_choose_the_sample(king):
    sampler = SphereSampler(sphere_df(king))
    first, again, other_seed, other_name = (
        sample([Population(sampler, 10, 1.0, name)], seed).positions
        for seed, name in [(1, "a"), (1, "a"), (2, "a"), (1, "b")]
    )
    assert (first == again).all()
    assert (first != other_seed).all()
    assert (first != other_name).all()


@pytest.mark.parametrize("quiet", [{"mass_power": 2}, {"mass_power": -1}, {"delta_f": True}])
@pytest.mark.parametrize("case", CASES)
def test_unequal_masses_keep_the_mass_profile_and_the_virial_balance(king, case, quiet):
    df = CASES[case](king)
    particles = draw(df, 65_536, sobol=True, **quiet)
    r, m = np.linalg.norm(particles.positions, axis=1), particles.masses
    fractions = np.array([0.02, 0.1, 0.5, 0.9])
    inside = r < df.model.radius_enclosing(fractions)[:, None]
    assert m.sum() == pytest.approx(df.model.mass, rel=1e-9)
    shot_noise = np.sqrt(inside @ m**2)  # which a Sobol start must stay well below
    assert (abs(inside @ m - fractions * m.sum()) < 1.5 * shot_noise).all()
    imbalance = m * ((particles.velocities**2).sum(axis=1) - r * df.potential.dphi_dr(r))
    assert abs(imbalance.sum()) < 1.5 * np.linalg.norm(imbalance)
    if quiet.get("mass_power", 0) > 0:
        assert inside[0].mean() > 2 * fractions[0]


def test_lumps_hold_their_share_of_the_mass_and_follow_the_model(king):
    halo = Component(king, particles=1000, lumps=Lumps(0.4, 1e-3), feels=("halo:equilibrium",))
    particles = Galaxy({"halo": halo}).particles("halo", 1)
    assert particles.masses == pytest.approx(np.r_[np.full(1000, 6e-3), np.full(4000, 1e-3)])
    enclosed = king.enclosed_mass(np.linalg.norm(particles.positions[1000:], axis=1)) / king.mass
    assert kstest(enclosed, "uniform").pvalue > 1e-3
