"""Block steps, threads, stored states and forces from outside."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from halowake import basis as bases
from halowake import models
from halowake.basis.smooth import smooth_field
from halowake.ics import Component, Galaxy
from halowake.ics.component import Lumps
from halowake.ics.quiet import QuietStart
from halowake.models.orbits import Orbits
from halowake.nbody import Options, Simulation, sweeps
from halowake.nbody.simulation import NonFiniteError
from halowake.support import HalowakeWarning, InputError

HERNQUIST = models.Hernquist()
CUSP = Component(HERNQUIST, bases.hernquist_ostriker(1.0, 2, 4), 2000)
SATELLITE = models.Satellite(0.05, models.SatelliteOrbit(HERNQUIST, 2.0, 3.0, 40), scale=0.3)
BODY = Component(models.Plummer(0.1, 0.5), rigid=True, center="follow")


def advanced(simulation, step, count):
    for _ in range(count):
        simulation.step(step)
    return simulation


def phases(simulation, name="a"):
    simulation.synchronize()
    return np.c_[simulation.particles[name].positions, simulation.particles[name].velocities]


def test_substeps_are_the_same_as_a_shorter_step():
    short = advanced(Simulation(Galaxy({"a": CUSP}, SATELLITE)), 0.025, 20)
    long = advanced(Simulation(Galaxy({"a": replace(CUSP, substeps=4)}, SATELLITE)), 0.1, 5)
    assert phases(long) == pytest.approx(phases(short), abs=1e-10)


def test_a_slow_and_a_fast_component_converge_to_second_order():
    def ends(step, substeps):
        slow = Component(models.Plummer(1.0, 3.0), bases.clutton_brock(3.0, 2, 3), 300)
        fast = Component(models.Plummer(0.2, 0.5), bases.clutton_brock(0.5, 2, 3), 300)
        fast = replace(fast, substeps=substeps, feels=("a", "slow:perturbation"))
        galaxy = Galaxy({"slow": replace(slow, feels=("slow", "a:perturbation")), "a": fast})
        simulation = advanced(Simulation(galaxy), step, round(3.2 / step))
        return np.r_[phases(simulation), phases(simulation, "slow")]

    exact = ends(0.00625, 1)
    coarse, fine = (np.std(ends(step, 4) - exact) for step in (0.2, 0.1))
    assert coarse / fine == pytest.approx(4, rel=0.2)
    assert fine < np.std(ends(0.1, 1) - exact) / 3


def test_levels_follow_the_frequency_at_pericenter():
    tracers = Component(HERNQUIST, particles=3000, feels=("host",))
    galaxy = Galaxy({"host": Component(HERNQUIST, rigid=True), "a": tracers})
    simulation = Simulation(galaxy, options=Options(levels=12, angle=3.0))
    x, v = np.split(phases(simulation), 2, axis=1)
    energy = HERNQUIST.potential(np.linalg.norm(x, axis=1)) + (v**2).sum(axis=1) / 2
    circular = HERNQUIST.circular_radius(energy)
    spin = np.linalg.norm(np.cross(x, v), axis=1) / (circular * HERNQUIST.circular_speed(circular))
    pericenter = Orbits.from_integrals(HERNQUIST, energy, spin).pericenter
    simulation.step(1.0)
    levels = simulation.state().rows["a/levels"]
    angles = np.degrees(HERNQUIST.circular_frequency(pericenter) / 2.0**levels)
    assert angles.max() < 3.0
    assert angles[levels > 0].min() > 0.4 * 3.0
    assert simulation.level_counts["a"].tolist() == np.bincount(levels).tolist()


def test_block_steps_hold_the_energy_of_a_cusp_better_than_a_shared_step_of_equal_work():
    def error(simulation, step):
        energies = []
        for _ in range(20):
            energies.append(advanced(simulation, step, round(1 / step)).synchronize().energy)
        return np.std(energies)

    blocks = Simulation(Galaxy({"a": CUSP}), options=Options(levels=6))
    block_error = error(blocks, 0.5)
    counts = blocks.level_counts["a"]
    work = np.average(2 ** np.arange(len(counts)), weights=counts)
    assert block_error < error(Simulation(Galaxy({"a": CUSP})), 1 / np.ceil(2 * work)) / 3


def test_too_few_levels_are_reported():
    with pytest.warns(HalowakeWarning, match=r"time\.levels"):
        Simulation(Galaxy({"a": CUSP}), options=Options(levels=1)).step(1.0)


def test_the_number_of_threads_changes_no_bit():
    galaxy = Galaxy({"a": replace(CUSP, particles=60_000, center="follow")}, SATELLITE)
    one, three = (
        phases(advanced(Simulation(galaxy, options=Options(levels=2, threads=n)), 0.02, 3))
        for n in (1, 3)
    )
    assert (one == three).all()


@pytest.mark.parametrize("levels", [0, 2])
@pytest.mark.filterwarnings("ignore:.*need a shorter step")
def test_a_step_allocates_nothing_in_proportion_to_the_particles(levels):
    count = 400_000
    galaxy = Galaxy({"a": replace(CUSP, particles=count)}, SATELLITE)
    simulation = advanced(Simulation(galaxy, options=Options(levels=levels)), 0.1, 1)
    tracemalloc.start()
    simulation.step(0.1, measure=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * count


VARIANTS = {
    "moving centers": {"a": replace(CUSP, center="follow"), "body": BODY},
    "δf and lumps": {"a": replace(CUSP, quiet=QuietStart(delta_f=True), lumps=Lumps(0.1, 1e-3))},
    "smoothed": {"a": replace(CUSP, smooth=True, substeps=2)},
    "frozen": {"a": replace(CUSP, frozen=True)},
}


@pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")
@pytest.mark.parametrize("levels", [0, 2])
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_stored_state_and_output_change_no_bit(variant, levels):
    galaxy, options = Galaxy(VARIANTS[variant], SATELLITE), Options(levels=levels)
    unbroken = advanced(Simulation(galaxy, 3, options=options), 0.1, 30)
    broken = Simulation(galaxy, 3, options=options)
    for count in (0, 7, 12, 10):
        broken = Simulation(galaxy, options=options, state=advanced(broken, 0.1, count).state())
        if count == 7:
            broken.synchronize()
    broken.step(0.1, measure=True)
    assert (phases(broken) == phases(unbroken)).all()
    assert broken.synchronize().energy == unbroken.synchronize().energy


def test_the_users_force_acts_on_particles_and_bodies():
    def momentum(**keywords):
        galaxy = Galaxy({"a": replace(CUSP, feels=("body",), basis=None), "body": BODY})
        return advanced(Simulation(galaxy, **keywords), 0.01, 100).synchronize().momentum

    gain = momentum(force=lambda time, positions: [0, 0, 0.2 * time]) - momentum()
    assert gain == pytest.approx([0, 0, 1.1 * 0.1], abs=1e-9)
    with pytest.raises(InputError, match="shape"):
        momentum(force=lambda time, positions: positions[:, 0])


class Growing:
    def at(self, time):
        return smooth_field(models.Plummer(1 + time))


def test_a_prescribed_field_takes_the_place_of_the_model():
    def pull(time, x):
        return -(1 + time) * x / (1 + (x**2).sum(axis=1, keepdims=True)) ** 1.5

    host = Component(models.Plummer(), rigid=True)
    tracers = Component(models.Plummer(), particles=50, feels=("host",))
    replayed = Simulation(Galaxy({"host": replace(host, prescribed=Growing()), "a": tracers}))
    forced = Simulation(
        Galaxy({"host": host, "a": tracers}), force=lambda t, x: pull(t, x) - pull(0, x)
    )
    assert not replayed.wiring.conserves_energy
    assert phases(advanced(replayed, 0.2, 4)) == pytest.approx(
        phases(advanced(forced, 0.2, 4)), abs=1e-4
    )


@pytest.mark.filterwarnings("ignore:.*need a shorter step")
def test_copies_of_the_high_levels_change_no_bit(monkeypatch):
    def run():
        galaxy = Galaxy({"a": replace(CUSP, quiet=QuietStart(delta_f=True))}, SATELLITE)
        return phases(advanced(Simulation(galaxy, options=Options(levels=4)), 0.1, 3))

    all_copied = run()
    monkeypatch.setattr(sweeps.LevelCopies, "take", lambda *arguments: None)
    assert np.array_equal(run(), all_copied)


@pytest.mark.filterwarnings("ignore:.*need a shorter step")
def test_a_nan_in_a_copied_level_is_traced_to_its_particle():
    def force(time, positions):
        return np.where(time > 0.2, np.nan, 0 * positions)

    galaxy = Galaxy({"a": CUSP})
    simulation = Simulation(galaxy, options=Options(levels=4), force=force)
    with pytest.raises(NonFiniteError, match=r"particle \d+ of 'a'"):
        simulation.step(0.25)
