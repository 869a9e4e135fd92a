"""Flattened spheres, double power laws, NFW by M200 and Miyamoto-Nagai, against galpy and gala."""

import numpy as np
import pytest
from astropy import units as u
from astropy.cosmology import Planck18
from galpy import potential as galpy

from halowake import models
from halowake.basis.smooth import mass_points, smooth_field, tilt_matrix
from halowake.ics import Component, Galaxy
from halowake.models.equipotentials import TurnedAverage
from halowake.models.spheroid import FlattenedPotential, Spheroid, semi_axes
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run
from halowake.support import InputError

R, Z = np.array([0.02, 0.3, 1, 4, 20, 0.01]), np.array([0.01, 0, 1, -2, 0.3, 2])


def force_error(field, theirs, tilt=0.0):
    """The largest error of the kernel's force against a galpy potential's, over its size."""
    turn = tilt_matrix(tilt)
    ours = field.evaluate(np.c_[0 * R, R, Z] @ turn.T)[0] @ turn
    expected = np.array([[0, theirs.Rforce(*p), theirs.zforce(*p)] for p in zip(R, Z, strict=True)])
    return (np.linalg.norm(ours - expected, axis=1) / np.linalg.norm(expected, axis=1)).max()


def rigid(model, **keys):
    return Galaxy({"it": Component(model, rigid=True, **keys)}).smooth_model("it")


@pytest.mark.parametrize(("q", "tilt"), [(0.6, 0.0), (1.2, 30.0)])
def test_a_rigid_spheroid_has_galpys_field(q, tilt):
    a = 1.5 * q ** (-1 / 3)
    theirs = galpy.TriaxialHernquistPotential(amp=4 / q, a=a, c=q)
    ours = rigid(models.Hernquist(2, 1.5), axis_ratio=q, tilt=tilt)
    assert force_error(smooth_field(ours, tilt), theirs, tilt) < 1e-4
    points = list(zip(R, Z, strict=True))
    assert ours.potential_at(R, Z) == pytest.approx([theirs(*p) for p in points], rel=1e-5)
    slopes = np.transpose([(-theirs.Rforce(*p), -theirs.zforce(*p)) for p in points])
    assert np.array(ours.gradient_at(R, Z)) == pytest.approx(slopes, rel=1e-3)
    frequencies = [theirs.omegac(2.0) ** 2, theirs.verticalfreq(2.0) ** 2]
    assert np.ravel(ours.squared_frequencies(np.array([2.0]))) == pytest.approx(frequencies, 1e-3)


def test_a_spheroids_mass_points_have_its_mass_and_shape(king):
    points, masses = mass_points(rigid(king, axis_ratio=0.7), 8)
    xx, _, zz = masses @ points**2
    assert (masses.sum(), np.sqrt(zz / xx)) == pytest.approx((king.mass, 0.7), rel=1e-4)


def test_a_flattened_potential_is_galpys():
    theirs = galpy.FlattenedPowerPotential(amp=1, alpha=1, core=1.5, q=0.9)
    ours = rigid(models.Plummer(1, 1.5), potential_flattening=0.9)
    assert force_error(smooth_field(ours), theirs) < 1e-4


def test_the_nearest_spheroid_has_the_flattened_potentials_frequencies():
    model, radius = models.NFW(), np.array([0.7])
    axes = FlattenedPotential(model, 0.9).nearest_axes(0.7)
    found = np.ravel(Spheroid.stretched(model, axes).squared_frequencies(radius))
    assert found == pytest.approx(model.dphi_dr(radius) / radius / [1, 0.81], rel=1e-4)


def test_a_turned_average_is_the_mean_over_a_ring():
    spheroid = Spheroid.stretched(models.Hernquist(), semi_axes(0.7))
    ring = np.exp(2j * np.pi * np.arange(32) / 32)
    points = np.c_[2 * ring.real, 2 * ring.imag, np.full(32, 0.5)]
    spheroid.tilt = 40.0
    pulls, potentials = smooth_field(spheroid).evaluate(points)
    means = (
        potentials.mean(),
        -(pulls[:, :2] * points[:, :2]).sum(1).mean() / 2,
        -pulls[:, 2].mean(),
    )
    average = TurnedAverage(spheroid, 40.0)
    assert (average.potential_at(2, 0.5), *average.gradient_at(2, 0.5)) == pytest.approx(
        means, 1e-4
    )


def test_a_double_power_law_is_galpys():
    theirs = galpy.TwoPowerSphericalPotential(amp=4 * np.pi * 0.3 * 8, a=2, alpha=1.4, beta=4.5)
    ours = models.DoublePowerLaw(density=0.3, scale=2, inner_slope=1.4, outer_slope=4.5)
    assert ours.density(R) == pytest.approx(theirs.dens(R, 0), rel=1e-12)
    assert ours.force(R) == pytest.approx([theirs.Rforce(r, 0) for r in R], rel=1e-6)


def test_a_cut_off_power_law_is_galpys():
    theirs = galpy.PowerSphericalPotentialwCutoff(amp=0.3, alpha=1.8, rc=1.9)
    ours = models.DoublePowerLaw(density=0.3, inner_slope=1.8, outer_slope=1.8, truncation=1.9)
    assert ours.force(R) == pytest.approx([theirs.Rforce(r, 0) for r in R], rel=1e-6)


def test_nfw_by_its_virial_mass_is_galas():
    from gala.potential import NFWPotential
    from gala.units import galactic

    theirs = NFWPotential.from_M200_c(1e12 * u.Msun, 10, Planck18.critical_density0, units=galactic)
    units, halo = models.Units(7, 6e10), models.NFW(m200=1e12 * u.Msun, concentration=10)
    keys = 'components.halo.model={kind="nfw", m200="1e12 Msun", concentration=10}'
    from_file = build_galaxy(load_run("weinberg98", ["satellite=", "components.halo.model=", keys]))
    for galaxy in (Galaxy({"halo": Component(halo, rigid=True)}, units=units), from_file):
        ours, r = galaxy.model("halo"), np.array([1, 8, 50, 200])
        speeds = theirs.circular_velocity(np.outer([1, 0, 0], r)).to_value(u.km / u.s)
        assert ours.circular_speed(r / 7) * units.velocity_kms == pytest.approx(speeds, rel=1e-3)
        assert ours.scale * 7 == pytest.approx(theirs.parameters["r_s"].value, rel=1e-4)
        assert ours.enclosed_mass(ours.r200) * 6e10 == pytest.approx(1e12)


def test_a_miyamoto_nagai_disk_has_galpys_field():
    theirs = galpy.MiyamotoNagaiPotential(amp=5, a=3, b=0.28)
    ours = rigid(models.MiyamotoNagai(5, 3, 0.28))
    assert force_error(smooth_field(ours), theirs) < 1e-3
    assert ours.density(R, Z) == pytest.approx(theirs.dens(R, Z), rel=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: models.NFW(mass=1, m200=1, concentration=9, critical_density=1), "either mass"),
        (lambda: models.NFW(concentration=9), "either mass"),
        (lambda: models.DoublePowerLaw(outer_slope=3), "truncation is missing"),
        (lambda: models.DoublePowerLaw(mass=1, density=1), "not both"),
        (lambda: models.MiyamotoNagai(thickness=0.8), "at most half"),
        (lambda: rigid(models.MiyamotoNagai(), sigma_z=0.1), "its own thickness"),
        (lambda: rigid(models.Plummer(), axis_ratio=0.3), "from 0.6 to 1.2"),
        (lambda: rigid(models.Plummer(), axis_ratio=0.8, potential_flattening=0.9), "not both"),
        (lambda: rigid(models.Exponential(), spin=0.5), "need a spherical model"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
