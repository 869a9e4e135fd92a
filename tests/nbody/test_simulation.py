from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from halowake import basis as bases
from halowake import models
from halowake.basis.harmonics import degrees_and_orders
from halowake.ics import Component, Galaxy
from halowake.ics.quiet import QuietStart
from halowake.nbody import Options, Simulation
from halowake.nbody.schedule import Schedule
from halowake.nbody.simulation import NonFiniteError
from halowake.nbody.sources import MovingSatellite
from halowake.support import InputError

PLUMMER = models.Plummer()
DOUBLE = Options(precision="double")  # for what must hold to round-off


def cluster(count=3000, **changes):
    return replace(Component(PLUMMER, bases.clutton_brock(1.0, 3, 6), count), **changes)


def from_rows(folder, rows, **changes):
    path = folder / f"bodies{len(list(folder.iterdir()))}"
    np.savetxt(path, rows)
    return Component(file=path, **changes)


def rows_of(component, offset=(0, 0, 0), boost=(0, 0, 0)):
    drawn = Galaxy({"a": component}).particles("a", 1)
    return np.c_[drawn.masses, drawn.positions + offset, drawn.velocities + boost]


def history(simulation, step, count):
    return [simulation.step(step, measure=True) for _ in range(count)] + [simulation.synchronize()]


def energy_error(measurements):
    energies = np.array([measurement.energy for measurement in measurements])
    return abs(energies / energies[0] - 1).max()


def test_king_halo_conserves_energy_to_second_order(king):
    galaxy = Galaxy({"halo": Component(king, bases.sturm_liouville(king, 4, 10), 3000)})
    coarse, fine = (
        energy_error(history(Simulation(galaxy, 1), 100 / count, count)) for count in (400, 800)
    )
    assert fine < 1e-5
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_output_changes_no_bit_of_the_trajectory():
    galaxy = Galaxy({"a": cluster(500, center="follow")})
    plain, watched = Simulation(galaxy), Simulation(galaxy)
    for index in range(9):
        plain.step(0.1)
        watched.step(0.1, measure=index % 2 == 0)
        if index % 3 == 0:
            watched.synchronize()
    assert plain.synchronize().energy == watched.synchronize().energy
    assert (plain.particles["a"].velocities == watched.particles["a"].velocities).all()


def test_a_tracer_follows_the_rigid_host_and_the_ramped_satellite(tmp_path):
    orbit = models.SatelliteOrbit(PLUMMER, 2.0, 3.0, 40, 10, 20)
    satellite = models.Satellite(0.4, orbit, scale=0.5, mirrored=True, ramp_time=3.0)
    start = [1.0, 0.2, -0.3, 0.1, 0.5, 0.2]
    tracer = from_rows(tmp_path, [[1.0, *start]])
    simulation = Simulation(
        Galaxy({"host": Component(PLUMMER, rigid=True), "tracer": tracer}, satellite)
    )
    history(simulation, 0.005, 1000)

    def motion(t, w):
        mass, place = 0.2 * np.sin(np.pi / 2 * min(t / 3, 1)) ** 2, orbit.position(t)
        pulls = [(1.0, w[:3], 1.0), (mass, w[:3] - place, 0.25), (mass, w[:3] + place, 0.25)]
        return np.r_[w[3:], -sum(m * d / (d @ d + soft) ** 1.5 for m, d, soft in pulls)]

    expected = solve_ivp(motion, (0, 5), start, rtol=1e-10, atol=1e-12).y[:, -1]
    found = simulation.particles["tracer"]
    assert np.r_[found.positions[0], found.velocities[0]] == pytest.approx(expected, abs=5e-5)


@pytest.fixture
def first_acceleration(tmp_path):
    """Of tracers at rest, under the given `feels`."""
    points = np.array([[0.3, 0.1, 0.2], [-1.0, 0.5, 2.0]])

    def measure(source, feels):
        tracer = from_rows(tmp_path, np.c_[np.ones(2), points, 0 * points], feels=feels)
        simulation = Simulation(Galaxy({"a": source, "tracer": tracer}))
        simulation.step(2e-3)
        return simulation.particles["tracer"].velocities / 1e-3

    return points, measure


def test_feels_splits_a_field_into_equilibrium_and_perturbation(first_acceleration):
    points, measure = first_acceleration
    full, smooth, noise = (
        measure(cluster(), (entry,)) for entry in ("a", "a:equilibrium", "a:perturbation")
    )
    assert smooth == pytest.approx(-points / (1 + (points**2).sum(1, keepdims=True)) ** 1.5, 1e-4)
    assert smooth + noise == pytest.approx(full, abs=1e-5)
    assert 1e-4 < abs(noise).max() < 0.1
    assert not measure(cluster(), ()).any()
    assert not measure(Component(PLUMMER, rigid=True), ("a:perturbation",)).any()


def test_a_tilted_rigid_disk_pulls_toward_its_own_plane(first_acceleration):
    points, measure = first_acceleration
    disk = Component(models.Exponential(), rigid=True, scale_height=0.1, tilt=90.0)
    thick = models.ThickDisk(disk.model, scale_height=0.1)
    height_slope = thick.gradient_at(np.hypot(points[:, 0], points[:, 2]), points[:, 1])[1]
    assert measure(disk, None)[:, 1] == pytest.approx(-height_slope, rel=1e-6)


def test_a_frozen_field_conserves_each_particles_energy():
    simulation = Simulation(Galaxy({"a": cluster(300, frozen=True)}))
    field = simulation.wiring.bases["a"].field(simulation.coefficients["a"])
    stars = simulation.particles["a"]

    def energies():
        return field.evaluate(stars.positions)[1] + (stars.velocities**2).sum(axis=1) / 2

    before = energies()
    assert energy_error(history(simulation, 0.01, 500)) < 1e-5
    assert energies() == pytest.approx(before, abs=2e-4)


def test_a_followed_center_makes_the_result_galilean_invariant(tmp_path):
    offset, boost = np.array([30.0, -5.0, 2.0]), np.array([0.5, 0.3, -1.0])
    ends = []
    for rows in (rows_of(cluster()), rows_of(cluster(), offset, boost)):
        moving = from_rows(tmp_path, rows, basis=cluster().basis, center="follow")
        simulation = Simulation(Galaxy({"a": moving}))
        last = history(simulation, 0.05, 100)[-1]
        ends.append((simulation.particles["a"].positions, last))
    assert ends[1][0] - offset - 5 * boost == pytest.approx(ends[0][0], abs=1e-6)
    assert ends[1][1].centers["a"] == pytest.approx(offset + 5 * boost, abs=0.1)
    assert ends[1][1].bulk["a"].virial_ratio == pytest.approx(1, abs=0.06)


def test_a_free_rigid_body_and_its_particles_conserve_momentum_and_energy(tmp_path):
    rows = rows_of(cluster(400), offset=(2, 0, 0), boost=(0, 0.4, 0))
    stars = from_rows(tmp_path, rows, basis=cluster().basis, feels=("body",), center="body")
    body = Component(models.Plummer(2.0, 0.5), rigid=True, center="follow")
    simulation = Simulation(Galaxy({"body": body, "stars": stars}))
    measurements = history(simulation, 0.005, 600)
    first, last = measurements[0], measurements[-1]
    assert np.linalg.norm(last.bulk["body"].momentum) > 0.1
    assert (last.centers["stars"] == last.centers["body"]).all()
    assert last.momentum == pytest.approx(first.momentum, abs=1e-12)
    assert last.angular_momentum == pytest.approx(first.angular_momentum, abs=1e-10)
    assert simulation.wiring.conserves_energy
    assert energy_error(measurements) < 1e-4


def test_free_rigid_bodies_fall_toward_the_satellite_and_pull_on_each_other():
    satellite = models.Satellite(0.1, models.SatelliteOrbit(PLUMMER, 3.0, 3.0))
    components = {
        "halo": Component(PLUMMER, rigid=True, center="follow"),
        "core": Component(models.Plummer(0.5, 0.1), rigid=True, center="follow", feels=("halo",)),
        "tracers": Component(PLUMMER, particles=1, feels=("halo",)),
    }
    measurements = history(Simulation(Galaxy(components, satellite)), 0.01, 100)
    assert measurements[1].bulk["halo"].momentum[0] == pytest.approx(1e-3 * 3 / 10**1.5, rel=1e-3)
    assert measurements[-1].bulk["core"].momentum[0] > 0
    bodies = sum(measurements[-1].bulk[name].momentum for name in ("halo", "core"))
    assert np.linalg.norm(bodies) == pytest.approx(0.1 * 3 / 10**1.5, rel=0.01)


def test_two_live_components_count_their_mutual_energy_once():
    half = cluster(1500, model=models.Plummer(0.5))
    simulation = Simulation(Galaxy({"a": half, "b": half}), options=DOUBLE)
    measurements = history(simulation, 0.02, 200)
    kinetic = sum(part.kinetic for part in measurements[0].bulk.values())
    together = sum(measurements[0].coefficients.values())
    assert measurements[0].energy == pytest.approx(kinetic - (together**2).sum() / 2, rel=1e-10)
    assert energy_error(measurements) < 1e-5
    one_way = Simulation(Galaxy({"a": half, "b": replace(half, feels=("b",))}))
    assert simulation.wiring.conserves_energy
    assert not one_way.wiring.conserves_energy


def test_a_mirrored_start_has_no_noise_that_is_odd_in_z():
    def by_harmonic(quiet):
        simulation = Simulation(Galaxy({"a": cluster(6000, quiet=quiet)}), options=DOUBLE)
        return abs(history(simulation, 0.1, 20)[-1].coefficients["a"]).max(axis=1)

    l, m = degrees_and_orders(3)
    assert ((by_harmonic(QuietStart(mirror=True)) < 1e-12) == ((l + m) % 2 == 1)).all()
    assert ((by_harmonic(QuietStart(copies=3)) < 1e-12) == (m % 3 != 0)).all()


def test_no_near_miss_of_the_softened_satellite_flings_a_particle_away():
    point = models.Satellite(0.1, models.SatelliteOrbit(PLUMMER, 7.0, 7.0), mirrored=True)
    offsets = np.outer(np.geomspace(1e-6, 1, 200), [0, 0, 1])

    def largest_kick(satellite):
        field = MovingSatellite(satellite).at(0.0)
        return 0.02 * abs(field.evaluate(field.positions[0] + offsets)[0]).max()

    assert largest_kick(point) > 1e3
    assert largest_kick(point.softened_for(0.02)) < 0.25


def test_a_nan_stops_the_run_and_names_the_particle():
    simulation = Simulation(Galaxy({"a": cluster(100)}))
    simulation.particles["a"].velocities[41, 1] = np.nan
    with pytest.raises(NonFiniteError, match="particle 42 of 'a'"):
        simulation.step(0.1)


def test_a_disk_tilted_out_of_its_basis_is_refused(thick_16x, basis_16x):
    disk = Component(thick_16x.disk, basis_16x, 10, sigma_z=0.1, tilt=20.0)
    with pytest.raises(InputError, match=r"components\.disk\.tilt"):
        Simulation(Galaxy({"disk": disk}))


@pytest.mark.parametrize(
    ("schedule", "times"),
    [
        (Schedule(0.02, 1.0, snapshot_every=0.25), [0, 0.24, 0.5, 0.74, 1.0]),
        (Schedule(0.3, 1.0, snapshot_every=0.01), [0, 0.3, 0.6, 0.9, 1.0]),
        (Schedule(0.1, 0.3), [0, 0.3]),
        (Schedule(0.1, 0.0), [0]),
    ],
)
def test_schedule_ends_on_time(schedule, times):
    due = [schedule.time(i) for i in range(schedule.steps + 1) if schedule.snapshot_due(i)]
    assert due == pytest.approx(times)
    assert sum(map(schedule.duration, range(schedule.steps))) == pytest.approx(schedule.end)
