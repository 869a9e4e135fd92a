"""A basis that turns with its disk."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from halowake import models
from halowake.analysis.budget import false_tilt
from halowake.analysis.warp import recorded_warp
from halowake.analysis.watch import Watch
from halowake.basis import DiskBasisOptions
from halowake.basis.series import SeriesWriter, read_series
from halowake.basis.series_field import SeriesField
from halowake.basis.smooth import tilt_matrix
from halowake.ics import Component, Galaxy
from halowake.nbody import Options, Simulation
from halowake.nbody.records import off_grid_records, records_of
from halowake.support import HalowakeWarning

COLUMNS = "m x y z vx vy vz"
HALO = Component(models.Plummer(5.0, 2.0), rigid=True)
DISK = Component(
    models.Exponential(0.3, 0.7, 4.0),
    DiskBasisOptions(mmax=2, nmax=6, vertical=4),
    scale_height=0.1,
    axis="follow",
    substeps=2,
)


@pytest.fixture(scope="module")
def galaxy_with(tmp_path_factory):
    """The same particles, on nearly circular orbits, in a galaxy with other keys."""
    upright = Galaxy({"halo": HALO, "disk": DISK})
    random, count = np.random.default_rng(0), 4000
    R = DISK.model.radius_enclosing(0.99 * random.random(count))
    turn = np.exp(2j * np.pi * random.random(count))
    place, motion = R * turn, 1j * turn * upright.felt_potential("disk").circular_speed(R)
    z, vz = 0.1 * random.normal(size=(2, count))
    path = tmp_path_factory.mktemp("disk") / "bodies"
    masses = np.full(count, 0.3 / count)
    rows = np.c_[masses, place.real, place.imag, z, motion.real, motion.imag, vz]
    np.savetxt(path, rows, header=COLUMNS)
    disk = replace(DISK, file=path, basis=upright.basis("disk"))
    return lambda **keys: Galaxy({"halo": HALO, "disk": replace(disk, **keys)})


def tipping(time, positions):
    """A tidal field whose torque is along y."""
    return 0.06 * positions[:, ::-1] * [1, 0, 1]


def recorded(simulation, steps):
    """Times, and records over them."""
    states = [simulation.step(0.1, measure=True) for _ in range(steps)] + [simulation.synchronize()]
    rows = [records_of(state, simulation) for state in states]
    records = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return np.array([state.time for state in states]), records


@pytest.mark.filterwarnings("ignore:.*need a shorter step")
@pytest.mark.parametrize(("tilt", "levels"), [(40.0, 0), (130.0, 2)])
def test_a_tilted_disk_evolves_as_the_upright_one_does(galaxy_with, tilt, levels):
    runs = [Simulation(galaxy_with(tilt=t), options=Options(levels=levels)) for t in (0.0, tilt)]
    upright, tilted = (recorded_warp(*recorded(run, 10), "disk") for run in runs)
    before, after = (run.particles["disk"].positions for run in runs)
    assert after == pytest.approx(before @ tilt_matrix(tilt).T, abs=1e-4)
    assert runs[1].coefficients["disk"] == pytest.approx(runs[0].coefficients["disk"], abs=1e-5)
    assert tilted.detilted == pytest.approx(upright.detilted, abs=1e-4)
    assert tilted.tilt == pytest.approx(tilt, abs=0.5)
    assert np.median(tilted.ring_tilts) == pytest.approx(tilt, abs=0.5)
    assert tilted.node == pytest.approx(0, abs=0.5)


@pytest.mark.filterwarnings("ignore:.*is so warped")
def test_a_turning_basis_frees_the_tilt_that_a_fixed_one_holds_back(galaxy_with):
    def tilts(axis):
        simulation = Simulation(galaxy_with(axis=axis), force=tipping)
        times, records = recorded(simulation, 80)
        watch, off_grid = Watch(simulation.wiring.bases, False), off_grid_records(simulation)
        for index, time in enumerate(times):
            watch.inspect(time, {key: rows[index] for key, rows in records.items()} | off_grid)
        # What the budget does not explain is the disk's torque on itself.
        momentum, inflow = (
            np.array([records[f"diagnostics/{key}_{k}"] for k in "xyz"]).T
            for key in ("angular_momentum", "angular_impulse")
        )
        false_spin = records["components/disk/false_spin"]
        assert momentum - momentum[0] - inflow == pytest.approx(false_spin, abs=1e-12)
        sampled = np.trapezoid(records["components/disk/self_torque"], times, axis=0)
        assert sampled == pytest.approx(false_spin[-1], abs=0.02 * abs(false_spin).max())
        return false_tilt(records, "disk")

    with pytest.warns(HalowakeWarning) as caught:
        fixed = tilts("fixed")
    assert any("under its own torque" in str(item.message) for item in caught)
    turning = tilts("follow")
    assert turning.turned_by > 8
    assert turning.false_tilt < 0.03 * turning.turned_by
    assert fixed.false_tilt > 0.05 * fixed.turned_by


def test_the_basis_is_carried_with_no_turn_about_its_axis(galaxy_with):
    rotations = recorded(Simulation(galaxy_with(), force=tipping), 20)[1][
        "components/disk/rotation"
    ]
    turns = Rotation.from_matrix(rotations[:-1].transpose(0, 2, 1) @ rotations[1:]).as_rotvec()
    assert abs(turns[:, :2]).max() > 1e-3
    assert abs(turns[:, 2]).max() < 1e-14


def test_a_stored_state_and_output_change_no_bit_of_a_turning_disk(galaxy_with):
    galaxy = galaxy_with(center="follow", tilt=20.0)
    unbroken, broken = (Simulation(galaxy, force=tipping) for _ in range(2))
    for index in range(6):
        unbroken.step(0.1)
        broken.step(0.1, measure=index == 1)
        if index == 2:
            broken.synchronize()
        broken = Simulation(galaxy, force=tipping, state=broken.state()) if index % 2 else broken
    np.testing.assert_equal(*(records_of(run.synchronize(), run) for run in (unbroken, broken)))


def test_a_stored_series_gives_the_field_of_the_turned_disk(galaxy_with, tmp_path):
    simulation = Simulation(galaxy_with(tilt=40.0), force=tipping)
    writer = SeriesWriter(tmp_path / "series.h5", simulation.wiring.bases)
    for index in range(9):
        state = simulation.synchronize()
        if index % 2 == 0:
            writer.append(state.time, records_of(state, simulation))
        if index == 3:  # between two records
            positions = simulation.particles["disk"].positions.copy()
        simulation.step(0.1)
    writer.close()
    points = np.array([[1.0, 1.0, 2.0], [0.0, -2.0, 0.5], [-1.0, 3.0, -1.0]])
    offsets = positions - points[:, None]
    direct = (offsets / (offsets**2).sum(axis=-1, keepdims=True) ** 1.5).mean(axis=1) * 0.3
    field = SeriesField(read_series(tmp_path / "series.h5").components)
    assert field.evaluate(points, 0.3)[0] == pytest.approx(direct, abs=0.03 * abs(direct).max())


def test_the_perturbation_of_a_tilted_disk_leaves_out_its_tilted_model(galaxy_with, tmp_path):
    np.savetxt(tmp_path / "probe", [[1.0, 0.3, 0.8, 0.3, 0, 0, 0]], header=COLUMNS)

    def force(tilt, feels):
        probe = Component(file=tmp_path / "probe", feels=(feels,), tilt=tilt)
        galaxy = Galaxy(galaxy_with(tilt=tilt).components | {"probe": probe})
        return Simulation(galaxy).synchronize().pushes["probe", "disk"][:3] @ tilt_matrix(tilt)

    upright = force(0.0, "disk:perturbation")
    assert force(40.0, "disk:perturbation") == pytest.approx(upright, abs=1e-5)
    assert abs(upright).max() < 0.1 * abs(force(40.0, "disk")).max()
