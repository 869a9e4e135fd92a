"""Passes as programs of stages: kept from pass to pass, shared by threads, joined by Python."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from halowake import basis as bases
from halowake import models
from halowake.basis import Basis, DiskBasisOptions, Field
from halowake.basis.row_kernels import BLOCK, LONGEST_CHUNK, SURVEY
from halowake.ics import Component, Galaxy
from halowake.ics.quiet import QuietStart
from halowake.nbody import Options, Simulation
from halowake.nbody.plans import Plans
from halowake.nbody.records import off_grid_records
from halowake.nbody.sum_kernels import short_axis

pytestmark = pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")

HERNQUIST = models.Hernquist()
CUSP = Component(HERNQUIST, bases.hernquist_ostriker(1.0, 2, 4), 2000)
ORBIT = models.SatelliteOrbit(HERNQUIST, 2.0, 3.0, 40)
SATELLITE = models.Satellite(0.05, ORBIT, scale=0.3, ramp_time=0.5)
BODY = Component(models.Plummer(0.1, 0.5), rigid=True, center="follow")
DWARF = Component(
    models.Plummer(0.05, 0.3),
    bases.clutton_brock(0.3, 2, 3),
    2000,
    position=(2.0, 0, 0),
    velocity=(0, 0.4, 0),
)


def after(simulation, steps):
    """All phases, and the budget."""
    for _ in range(steps):
        simulation.step(0.1)
    inflow = simulation.synchronize().inflow
    phases = [np.c_[p.positions, p.velocities].ravel() for p in simulation.particles.values()]
    return np.concatenate([*phases, [inflow.work], inflow.angular_impulse])


@pytest.fixture(scope="module")
def galaxies(tmp_path_factory):
    random, path = np.random.default_rng(0), tmp_path_factory.mktemp("disk") / "bodies"
    x = random.normal(size=(500, 3)) * [0.7, 0.7, 0.1]
    rows = np.c_[np.full(500, 6e-4), x, 0.5 * np.cross([0, 0, 1], x)]
    np.savetxt(path, rows, header="m x y z vx vy vz")
    options = DiskBasisOptions(mmax=2, nmax=6, vertical=4)
    disk = Component(
        models.Exponential(0.3, 0.7, 4.0), options, file=path, scale_height=0.1, axis="follow"
    )
    tilted = Component(disk.model, scale_height=0.1, rigid=True, center="follow", tilt=20.0)
    moving = replace(CUSP, center="follow")
    return {
        "turning disk": Galaxy({"a": moving, "disk": replace(disk, substeps=2)}, SATELLITE),
        "free bodies": Galaxy({"a": moving, "body": BODY}, replace(SATELLITE, live=True)),
        "a tilted body": Galaxy({"a": CUSP, "body": tilted}, SATELLITE),
        "δf": Galaxy({"a": replace(CUSP, quiet=QuietStart(delta_f=True))}, SATELLITE),
        "a narrowing center": Galaxy({"a": CUSP, "dwarf": replace(DWARF, substeps=16)}),
    }


@pytest.mark.parametrize(
    "name", ["turning disk", "free bodies", "a tilted body", "δf", "a narrowing center"]
)
def test_keeping_the_programs_changes_no_bit(galaxies, name, monkeypatch):
    kept = after(Simulation(galaxies[name]), 30)
    monkeypatch.setattr(Plans, "kept", lambda *arguments: None)
    assert np.array_equal(after(Simulation(galaxies[name]), 30), kept)


def test_programs_are_not_made_anew_in_every_step(galaxies, monkeypatch):
    simulation = Simulation(galaxies["turning disk"])
    after(simulation, 2)
    monkeypatch.setattr(Plans, "make", lambda *arguments: pytest.fail("a program was made"))
    assert np.isfinite(after(simulation, 2)).all()


def test_a_copy_of_a_simulation_has_fields_of_its_own(galaxies):
    original = Simulation(galaxies["turning disk"])
    after(original, 2)
    twin = deepcopy(original)
    assert np.array_equal(after(twin, 3), after(original, 3))


class PythonField(Field):
    def __init__(self, field):
        self._field = field

    def add_to(self, *arguments):
        self._field.add_to(*arguments)


class PythonBasis(Basis):
    """What a user can write, with no stages."""

    def __init__(self, basis):
        self._basis, self.shape, self.moments_shape = basis, basis.shape, basis.moments_shape
        self.orders, self.order_name = basis.orders, basis.order_name

    def deposit(self, *arguments):
        self._basis.deposit(*arguments)

    def project(self, moments):
        return self._basis.project(moments)

    def field(self, coefficients):
        return PythonField(self._basis.field(coefficients))

    def tables(self):
        return {}


@pytest.mark.parametrize("threads", [1, 2])
def test_a_basis_written_in_python_moves_particles_as_a_compiled_one_does(threads):
    many = replace(CUSP, particles=2 * LONGEST_CHUNK + 3, center="follow")
    compiled, plain = (
        after(Simulation(Galaxy({"a": part}), options=Options(0, 4, threads, None, "double")), 2)
        for part in (many, replace(many, basis=PythonBasis(many.basis)))
    )
    assert abs(plain - compiled).max() < 1e-10


def test_threads_change_no_bit_of_a_pass_without_python():
    galaxy = Galaxy({"a": replace(CUSP, particles=5 * LONGEST_CHUNK)}, SATELLITE)
    one, three = (after(Simulation(galaxy, options=Options(threads=n)), 2) for n in (1, 3))
    assert np.array_equal(one, three)


@pytest.mark.parametrize("count", [BLOCK + 1, SURVEY, SURVEY + 1, LONGEST_CHUNK])
@pytest.mark.parametrize("spread", [1e-4, 1.0], ids=["one cell", "all cells"])
def test_no_particle_is_lost_at_the_end_of_a_page_or_a_survey(count, spread, basis_16x):
    random = np.random.default_rng(count)
    points = [12.5, 0, 1] + 10 * spread * random.standard_t(2, (count, 3))
    parts = np.array_split(np.arange(count), count // 100)
    for basis in (CUSP.basis.in_mixed_precision(), basis_16x.in_mixed_precision()):
        whole = basis.coefficients(points, 1.0)
        by_parts = sum(basis.coefficients(points[part], 1.0) for part in parts)
        assert abs(whole - by_parts).max() < 3e-6 * abs(whole).max()
        field = basis.field(whole)
        pulls = np.concatenate([field.evaluate(points[part])[0] for part in parts])
        assert np.array_equal(field.evaluate(points)[0], pulls)


def test_particles_beyond_a_basis_are_counted():
    basis = bases.bessel(3.0, 0, 3)
    simulation = Simulation(Galaxy({"a": replace(CUSP, basis=basis, particles=1003)}))
    particles = simulation.particles["a"]
    particles.positions[-1] = 5.0  # the lanes that fill up a vector repeat the last particle
    beyond = np.linalg.norm(particles.positions, axis=1) > 3
    found = off_grid_records(simulation)["components/a/off_grid"]
    assert found == pytest.approx([beyond.sum(), beyond.mean()])


@pytest.mark.parametrize("sizes", [(1, 1, 1e-3), (1, 0.5, 0.49), (1e20, 1e20, 0), (1, 1, 0.99)])
def test_the_short_axis_is_the_eigenvector_of_the_least_moment(sizes):
    turn = Rotation.from_rotvec([0.9, -1.1, 0.4]).as_matrix()
    x, y, z = ((np.r_[np.eye(3), -np.eye(3)] * sizes + 0.3 * sizes[0]) @ turn.T).T
    sums = np.sum([x**0, x, y, z, x * x, x * y, x * z, y * y, y * z, z * z], axis=1)
    for side in (1, -1):
        near = side * (turn[:, 2] + turn[:, 0])
        assert short_axis(sums, near) == pytest.approx(side * turn[:, 2], abs=1e-12)
    assert short_axis(0 * sums, near) is near
