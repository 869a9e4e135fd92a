"""Failures that users of similar programs have reported, by their issue trackers' numbers."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from halowake import basis as bases
from halowake.basis import spherical
from halowake.ics import Component, Galaxy
from halowake.ics.quiet import QuietStart
from halowake.models import Hernquist, King, Plummer
from halowake.nbody.options import Options
from halowake.runs.build import build_galaxy
from halowake.runs.job.job import Job
from halowake.runs.job.launch import build_simulation
from halowake.support import InputError
from halowake.support.mpi import World
from halowake.support.numerics import gauss_rule

SPHERE = {"components": {"halo": {"model": {"kind": "plummer"}, "particles": 100}}}
SPHERICAL = {
    "hernquist-ostriker": lambda: bases.hernquist_ostriker(1.0, 2, 6),
    "clutton-brock": lambda: bases.clutton_brock(1.0, 2, 6),
    "bessel": lambda: bases.bessel(4.0, 2, 6),
    "sturm-liouville": lambda: bases.sturm_liouville(King(3.0, 4.0, 1.0), 2, 6),
}


@pytest.mark.parametrize("kind", [*SPHERICAL, "disk"])
def test_an_m_1_force_is_finite_and_continuous_on_the_axis(kind, request):
    """gala 298."""
    basis = request.getfixturevalue("basis_16x") if kind == "disk" else SPHERICAL[kind]()
    field = basis.field(basis.coefficients([[0.8, 0.3, 0.05]], 1.0))
    axis = np.outer([0, 1e-30, 0.2, -0.7, 50], [0, 0, 1])
    on, beside = (field.evaluate(np.add(axis, [shift, 0, 0]))[0] for shift in (0, 1e-9))
    assert np.isfinite(on).all()
    assert abs(on[2, 0]) > 1e-3
    assert on[2:] == pytest.approx(beside[2:], abs=1e-4)


@pytest.mark.parametrize("kind", SPHERICAL)
def test_the_force_of_a_field_is_that_of_its_mass(kind):
    """galpy 448, for expansions."""
    basis = SPHERICAL[kind]()
    coefficients = np.zeros(basis.shape)
    coefficients[0] = np.random.default_rng(0).normal(size=basis.nmax)
    r, dr = gauss_rule(np.r_[0, np.geomspace(1e-6, 1.7, 200)], 6)
    mass = np.sqrt(4 * np.pi) * (r**2 * dr) @ basis.radial_densities(0, r) @ coefficients[0]
    pull = basis.field(coefficients).evaluate([0, 1.7, 0])[0][0, 1]
    assert -pull * 1.7**2 == pytest.approx(mass, rel=1e-3)


def test_python_and_run_files_have_the_same_defaults():
    """EXP 88."""
    job = Job("run", SPHERE | {"time": {"step": 1, "end": 1}, "parallel": {"threads": 1}})
    from_file = build_simulation(job.run, build_galaxy(job.run), World())
    in_python = Galaxy({"halo": Component(Plummer(), bases.clutton_brock(1.0, 0, 1), 100)})
    drawn = in_python.particles("halo", job.run.seed)
    assert np.array_equal(drawn.velocities, from_file.particles["halo"].velocities)
    assert from_file.options == Options()
    quiet = Job("run", SPHERE, ["components.halo.quiet={}"]).galaxy.components["halo"].quiet
    assert quiet == QuietStart()


def test_a_basis_is_verified_whenever_it_is_built(monkeypatch):
    """EXP 152."""
    assert bases.sturm_liouville(Hernquist(), 20, 6).biorthogonality_error() < 1e-3
    monkeypatch.setattr(spherical.SphericalBasis, "biorthogonality_error", lambda self: 0.1)
    for build in SPHERICAL.values():
        with pytest.raises(InputError, match="miss biorthogonality"):
            build()


@pytest.mark.parametrize(("settings", "threads"), [([], 1), (["parallel.threads=3"], 3)])
def test_a_rank_takes_one_thread_unless_told_otherwise(monkeypatch, settings, threads):
    """abTEM 441."""
    job = Job("run", SPHERE, settings, World())
    monkeypatch.setenv("PMI_SIZE", "1")
    with threadpool_limits(2), job.working():
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        assert build_simulation(job.run, job.galaxy, job.world).options.threads == threads
