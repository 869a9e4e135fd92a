"""The budget, and the live satellite."""

from dataclasses import replace

import numpy as np
import pytest

from halowake import basis as bases
from halowake import models
from halowake.ics import Component, Galaxy
from halowake.ics.quiet import QuietStart
from halowake.nbody import Options, Simulation
from halowake.support import HalowakeWarning

PLUMMER = models.Plummer()
HALO = Component(PLUMMER, bases.clutton_brock(1.0, 3, 6), 400)
RIGID = Component(PLUMMER, rigid=True)
CORE = Component(models.Plummer(0.2, 0.5), rigid=True)
STARS = Component(models.Plummer(0.1, 0.8), particles=200, feels=("halo", "satellite"))
ORBIT = models.SatelliteOrbit(PLUMMER, 1.0, 2.0, 40, 10, 20)
SATELLITE = models.Satellite(0.2, ORBIT, scale=0.4, ramp_time=1.5)
LIVE = replace(SATELLITE, live=True)
DELTA_F = QuietStart(delta_f=True)

CASES = {
    "ramped satellite": ({"halo": HALO}, SATELLITE),
    "mirrored, negative": ({"halo": HALO}, replace(SATELLITE, mass=-0.2, mirrored=True)),
    "pinned core": ({"halo": HALO, "core": CORE}, SATELLITE),
    "free core": ({"halo": HALO, "core": replace(CORE, center="follow")}, SATELLITE),
    "one-way": ({"halo": HALO, "stars": replace(STARS, substeps=2)}, SATELLITE),
    "frozen": ({"halo": replace(HALO, frozen=True)}, SATELLITE),
    "δf": ({"halo": replace(HALO, quiet=DELTA_F)}, SATELLITE),
    "linearized": ({"halo": replace(HALO, quiet=replace(DELTA_F, linearized=True))}, SATELLITE),
    "live": ({"halo": HALO, "core": CORE, "stars": replace(STARS, substeps=2)}, LIVE),
    "live, mirrored": ({"halo": HALO, "core": CORE}, replace(LIVE, mirrored=True)),
    "live, δf": ({"halo": replace(HALO, quiet=DELTA_F)}, LIVE),
    "live, free core": ({"halo": HALO, "core": replace(CORE, center="follow")}, LIVE),
}


def history(simulation, step, end):
    found = [simulation.step(step, measure=True) for _ in range(round(end / step))]
    return [*found, simulation.synchronize()]


def unexplained(states, quantity, inflow):
    kept = np.array([getattr(s, quantity) - getattr(s.inflow, inflow) for s in states])
    return abs(kept - kept[0]).max()


def shaking(time, positions):
    return 0.05 * np.sin(time + positions[:, ::-1])


@pytest.mark.parametrize("case", CASES)
def test_the_budget_explains_energy_and_angular_momentum(case):
    galaxy = Galaxy(*CASES[case])
    coarse, fine = (history(Simulation(galaxy, force=shaking), step, 2.0) for step in (0.05, 0.025))
    errors = [unexplained(states, "energy", "work") for states in (coarse, fine)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)
    assert errors[1] < 1e-3 * max(abs(state.inflow.work) for state in fine)
    # A spherical basis about the origin exerts no torque on itself.
    gained = abs(fine[-1].inflow.angular_impulse).max()
    limit = 2e-3 if case.startswith("live") else 1e-6  # a growing mass is counted to second order
    assert unexplained(fine, "angular_momentum", "angular_impulse") < limit * gained + 1e-15


@pytest.mark.parametrize("mirrored", [False, True])
def test_momentum_changes_by_the_force_from_outside(mirrored):
    halo = replace(HALO, feels=("host", "satellite"), substeps=2)
    satellite = replace(LIVE, mirrored=mirrored, ramp_time=0.0)
    states = history(Simulation(Galaxy({"host": RIGID, "halo": halo}, satellite)), 0.05, 2.0)
    assert abs(states[-1].inflow.impulse).max() > 1e-3
    assert unexplained(states, "momentum", "impulse") < 1e-13


def test_a_live_satellite_and_its_halo_need_nothing_from_outside():
    halo = replace(HALO, particles=2000, center="follow", basis=bases.clutton_brock(1.0, 6, 10))
    simulation = Simulation(Galaxy({"halo": halo}, replace(LIVE, ramp_time=0.0)))
    states = history(simulation, 0.05, 10.0)
    assert simulation.wiring.conserves_energy
    assert abs(states[-1].inflow.work) + abs(states[-1].inflow.impulse).max() < 1e-12
    first, last = (state.bulk["satellite"] for state in (states[0], states[-1]))
    assert np.linalg.norm(last.angular_momentum) < 0.7 * np.linalg.norm(first.angular_momentum)
    assert states[-1].energy == pytest.approx(states[0].energy, rel=1e-3)
    assert unexplained(states, "momentum", "impulse") < 0.02 * np.linalg.norm(first.momentum)


@pytest.mark.parametrize("mirrored", [False, True])
def test_in_a_rigid_host_a_live_satellite_keeps_to_its_orbit(mirrored):
    tracers = replace(STARS, particles=1, feels=("host",))
    galaxy = Galaxy({"host": RIGID, "stars": tracers}, replace(LIVE, mirrored=mirrored))
    last = history(Simulation(galaxy), 0.02, 8.0)[-1]
    assert last.extras["satellite/positions"][0] == pytest.approx(ORBIT.position(8.0), abs=2e-4)


@pytest.mark.parametrize("satellite", [SATELLITE, replace(LIVE, mirrored=True)])
def test_the_force_on_the_satellite_is_the_direct_sum(satellite):
    simulation = Simulation(Galaxy({"halo": HALO}, satellite))
    records, halo = history(simulation, 0.1, 2.0)[-1].extras, simulation.particles["halo"]
    offsets = halo.positions - records["satellite/positions"][:, None]
    pulls = halo.masses @ (offsets / ((offsets**2).sum(axis=-1, keepdims=True) + 0.16) ** 1.5)
    assert records["satellite/forces/halo"] == pytest.approx(0.2 / len(pulls) * pulls, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*need a shorter step")
@pytest.mark.parametrize("case", ["free core", "live", "live, δf"])
def test_a_stored_state_and_output_change_no_bit_of_the_budget(case):
    galaxy, options = Galaxy(*CASES[case]), Options(levels=2)
    unbroken, broken = (Simulation(galaxy, options=options, force=shaking) for _ in range(2))
    for index in range(45):
        unbroken.step(0.1)
        broken.step(0.1, measure=index % 3 == 0)
        if index % 4 == 0:
            broken.synchronize()
        if index % 7 == 0:
            broken = Simulation(galaxy, options=options, force=shaking, state=broken.state())
    first, second = unbroken.synchronize(), broken.synchronize()
    np.testing.assert_equal(vars(first.inflow), vars(second.inflow))
    np.testing.assert_equal(first.extras, second.extras)


def test_a_satellite_that_the_step_cannot_resolve_is_reported():
    with pytest.warns(HalowakeWarning, match="softened_for"):
        Simulation(Galaxy({"halo": HALO}, replace(SATELLITE, scale=0.0))).step(0.1)
