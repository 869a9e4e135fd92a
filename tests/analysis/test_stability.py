"""Forecasts of bars, lopsidedness and buckling. benchmarks/stability.py holds the simulations."""

from dataclasses import replace

import numpy as np
import pytest

import halowake as hw
from halowake import models
from halowake.analysis.stability import foresee, stabilized
from halowake.analysis.stability.bending import bend_powers
from halowake.analysis.stability.fire_hose import least_ratio
from halowake.basis import DiskBasisOptions
from halowake.ics import Component, DiskDFOptions, Galaxy
from halowake.linear import LinearSolver, Resolution
from halowake.support import HalowakeWarning, InputError


def papers(king, mass=1.0, **fields):
    usual = {"basis": DiskBasisOptions(), "sigma_z": 0.104, "df": DiskDFOptions(min_q=1.5)}
    return Galaxy(
        {
            "halo": Component(king, rigid=True),
            "bulge": Component(models.Hernquist(0.2, 0.2), rigid=True),
            "disk": Component(models.HunterToomre(16, 4.0, mass), **usual | fields),
        }
    )


def kinds(forecast):
    return [instability.kind for instability in forecast.instabilities]


def test_a_slab_has_the_limit_of_toomre_and_araki():
    lone = np.pi / np.sqrt(12)
    assert least_ratio(lone) == pytest.approx(0.293, abs=0.002)
    assert least_ratio(0.8) < 0.2
    assert least_ratio(0.3) == 0


def test_the_papers_disk_has_all_three_and_only_those_that_its_basis_allows(king):
    forecast = foresee(papers(king), "disk")
    assert kinds(forecast) == ["bar", "lopsided", "buckling"]
    bar, _, buckling = forecast.instabilities
    assert "df.min_q" in bar.message and "df.retrograde_radius" in bar.message
    assert "model.sigma_z" in buckling.message
    finer = LinearSolver(papers(king), Resolution(disk_functions=28, resonances=7, mesh=0.6))
    assert bar.growth_rate == pytest.approx(finer.modes("disk", 2).modes[0].growth_rate, rel=0.05)

    flat = papers(king, basis=DiskBasisOptions(plane_mmax=0), tilt=40.0)
    assert kinds(foresee(flat, "disk")) == ["buckling"]
    assert foresee(papers(king, frozen=True), "disk").stable
    assert foresee(papers(king, feels=("halo", "bulge", "disk:equilibrium")), "disk").stable


def test_a_trial_finds_buckling_above_the_limit_of_a_slab(king):
    df = DiskDFOptions(energies=20, min_q=1.85)
    galaxy = papers(king, sigma_z=0.16, df=df, basis=DiskBasisOptions(0, 10, 4))
    (buckling,) = foresee(galaxy, "disk").instabilities
    assert "in a small trial" in buckling.message
    assert foresee(galaxy, "disk", end=5.0).stable


def test_bends_are_measured_against_shot_noise_without_the_tilt():
    random = np.random.default_rng(1)
    x, y, z = random.normal(size=(3, 20_000)) * [[1], [1], [0.05]]
    edges = np.linspace(0.4, 2.4, 6)
    assert bend_powers(np.c_[x, y, z + 0.3 + 0.2 * x], edges).mean() == pytest.approx(1, abs=0.6)
    saddle = bend_powers(np.c_[x, y, z + 0.02 * x * y], edges).mean(axis=1)
    assert saddle[2] > 20 > saddle[:2].max()


def test_stable_changes_a_disk_just_enough_and_says_so(king):
    df = DiskDFOptions(energies=20, min_q=1.5, stable=True)
    galaxy = papers(king, 0.8, sigma_z=0.2, df=df, basis=DiskBasisOptions(2, 6, 2, even_m=True))
    with pytest.raises(InputError, match="not yet settled"):
        galaxy.distribution("disk")
    with pytest.warns(HalowakeWarning, match=r"df\.stable: .* now has df\.(min_q|retro)"):
        settled = stabilized(galaxy)
    assert (
        LinearSolver(settled, Resolution(disk_functions=28, mesh=0.6)).modes("disk", 2).count == 0
    )

    disk = settled.components["disk"]
    less = replace(disk.df, retrograde_radius=0.7 * disk.df.retrograde_radius)
    assert not foresee(
        Galaxy(settled.components | {"disk": replace(disk, df=less)}), "disk", 1
    ).stable
    again = Galaxy(settled.components | {"disk": replace(disk, df=replace(disk.df, stable=True))})
    assert stabilized(again).components["disk"].df == disk.df


def test_check_names_the_instability_and_its_keys():
    disk = {"df": {"min_q": 1.5}, "basis": {"plane_mmax": 0}}
    with pytest.warns(HalowakeWarning, match=r"will buckle.*model\.sigma_z"):
        result = hw.check("weinberg98-thin", satellite=None, components={"disk": disk})
    assert "Instabilities foreseen in disk: buckling" in str(result)
