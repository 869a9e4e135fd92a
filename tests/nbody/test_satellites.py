"""Satellites that sink: as components, and given by where they are today."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import halowake as hw
from halowake.analysis.figures import sets as figures
from halowake.analysis.satellites import Friction
from halowake.models.arrival import Arrival
from halowake.models.satellite import motion_along
from halowake.nbody import Simulation
from halowake.nbody.advice import advised_lmax, check_satellites
from halowake.nbody.records import records_of
from halowake.runs import whole_field
from halowake.support import HalowakeWarning, InputError

HOST = {
    "model": {"kind": "plummer", "mass": 1.0, "scale": 1.5, "truncation": 12.0},
    "basis": {"kind": "clutton-brock", "lmax": 3, "nmax": 8},
    "particles": 3000,
    "center": "follow",
}
DWARF = {
    "model": {"kind": "plummer", "mass": 0.05, "scale": 0.3, "truncation": 1.5},
    "basis": {"kind": "clutton-brock", "lmax": 2, "nmax": 6},
    "particles": 1500,
    "position": [3.0, 0, 0],
    "velocity": [0, 0.35, 0],
}
TODAY = {"position": [1.0, 1.5, 0.5], "velocity": [-0.5, 0.2, 0.1]}
SINKING = {
    "components": {"host": HOST},
    "satellite": {"mass": 0.15, "scale": 0.5, "live": True, "today": TODAY},
    "time": {"step": 0.25, "end": 15.0},
}


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(figures, "draw_simulation", lambda results: [])


def pair(**basis):
    return {"components": {"host": HOST | {"basis": HOST["basis"] | basis}, "dwarf": DWARF}}


def test_the_bound_mass_and_the_center_are_those_of_a_direct_sum():
    simulation = Simulation(hw.galaxy(pair()))
    assert simulation.synchronize().extras["components/dwarf/bound_mass"] > 0.0495
    for _ in range(220):
        simulation.step(0.125)
    state, dwarf = simulation.synchronize(), simulation.particles["dwarf"]
    inverse = squareform(1 / pdist(dwarf.positions))
    bound = np.ones(len(dwarf), bool)
    velocity = dwarf.velocities[np.argsort(-inverse @ dwarf.masses)[:200]].mean(axis=0)
    kinetic = ((dwarf.velocities - velocity) ** 2).sum(axis=1) / 2
    for _ in range(30):
        bound = kinetic < inverse @ (dwarf.masses * bound)
    assert 0.3 < bound.mean() < 0.85
    mass = state.extras["components/dwarf/bound_mass"]
    assert mass == pytest.approx(dwarf.masses @ bound, rel=0.04)
    core = np.median(dwarf.positions[bound], axis=0)
    assert np.linalg.norm(state.centers["dwarf"] - core) < 0.05
    assert np.linalg.norm(dwarf.positions.mean(axis=0) - core) > 0.1


@pytest.mark.parametrize("rigid", [False, True])
def test_a_satellites_dark_halo_holds_its_stars(rigid):
    stars = DWARF | {"model": {"kind": "plummer", "mass": 1e-4, "scale": 0.3, "truncation": 1.0}}
    parts = {"host": HOST, "dwarf": DWARF | {"rigid": rigid}, "stars": stars}
    records = Simulation(hw.galaxy({"components": parts})).synchronize().extras
    assert records["components/stars/bound_mass"] == pytest.approx(1e-4, rel=0.01)


def test_a_host_with_too_few_harmonics_withholds_friction():
    def felt_share(lmax):
        simulation, friction = Simulation(hw.galaxy(pair(lmax=lmax, nmax=14))), Friction("dwarf")
        for index in range(120):
            if state := simulation.step(0.125, measure=index % 4 == 0):
                friction.add(state.time, records_of(state, simulation))
        assert friction.is_measured
        return friction.felt_share

    advised = advised_lmax(hw.galaxy(pair()))["host"]
    assert felt_share(1) < 0.7
    assert felt_share(advised) == pytest.approx(1, abs=0.1)


@pytest.mark.filterwarnings("ignore::halowake.support.HalowakeWarning")
def test_a_run_records_a_component_that_is_a_satellite_and_resumes(tmp_path):
    run = pair(lmax=1) | {"output": {"coefficients_every": 1.0}}
    whole = hw.simulate(run, tmp_path / "whole", time={"step": 0.125, "end": 15})
    warned = "\n".join(whole.summary["warnings"])
    assert "components.host.basis.lmax" in warned
    assert "friction has not converged" in warned
    assert 0.5 < whole.summary["components"]["dwarf"]["bound_mass"]["share"] < 1
    table = np.genfromtxt(tmp_path / "whole/satellite.csv", delimiter=",", names=True)
    assert (table["x"] == whole.centers("dwarf")[:, 0]).all()
    assert table["vy"][0] == pytest.approx(0.35, abs=0.01)
    for end in (7, 15):
        time = {"step": 0.125, "end": end}
        parts = hw.simulate(run, tmp_path / "parts", time=time, resume=True)
    np.testing.assert_equal(parts.stored.records, whole.stored.records)


def test_a_host_that_cannot_recoil_is_reported():
    with pytest.warns(HalowakeWarning, match=r"components\.host\.center"):
        check_satellites(hw.galaxy(SINKING, settings=["components.host.center=fixed"]))


def test_an_orbits_motion_is_that_of_its_positions():
    orbit = hw.SatelliteOrbit(hw.Plummer(), 1.0, 3.0, 40, 10, 20, reverse=True)
    table = hw.TabulatedPath(times := np.linspace(0, 50, 5000), orbit.position(times))
    for time in (0.0, 7.3, orbit.radial_period, 50.0):
        exact, differenced = (np.array(motion_along(path, time)) for path in (orbit, table))
        assert exact[0] == pytest.approx(orbit.position(time), abs=1e-13)
        assert exact == pytest.approx(differenced, abs=1e-5)


def test_an_arrival_is_an_orbit_through_the_given_point():
    host = hw.Plummer()
    orbit = hw.SatelliteOrbit(host, 1.0, 3.0, 40, 10, 20)
    velocity = (orbit.position(7.0001) - orbit.position(6.9999)) / 2e-4
    path, times = Arrival(host, orbit.position(7.0), velocity, 7.0, 20.0), np.linspace(0, 20, 50)
    assert path.position(times) == pytest.approx(orbit.position(times), abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*inner orbits")
def test_a_live_satellite_arrives_where_it_is_today_and_resumes_bit_for_bit(tmp_path):
    whole = hw.simulate(SINKING, tmp_path / "whole", settings=["satellite.today.time=12"])
    table = np.genfromtxt(tmp_path / "whole/satellite.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time", "x", "y", "z", "vx", "vy", "vz")
    today = np.array(table[48].tolist())
    assert today[0] == 12
    assert today[1:4] - whole.centers("host")[48] == pytest.approx(TODAY["position"], abs=0.02)
    assert whole.summary["satellite"]["today"]["velocity_miss"] < 0.006
    assert whole.summary["energy_error"] < 2e-3
    # Friction and recoil matter: the orbit in the fixed potential starts somewhere else.
    fixed = hw.galaxy(SINKING, time={"end": 12}).satellite.path.position(0.0)
    assert np.linalg.norm(np.array(table[0].tolist())[1:4] - fixed) > 0.3

    hw.simulate(SINKING, tmp_path / "parts", time={"end": 12})
    with pytest.raises(InputError, match=r"satellite\.today\.time"):
        hw.simulate(SINKING, tmp_path / "parts", resume=True)
    hw.simulate(tmp_path / "parts/run.toml", tmp_path / "parts", time={"end": 15}, resume=True)
    paths = [(tmp_path / name / "satellite.csv").read_text() for name in ("whole", "parts")]
    assert paths[0] == paths[1]

    field = whole_field(tmp_path / "whole")
    near, far = today[1:4] + np.array([[0, 0, 0], [0, 0, 0.5]])
    depths = field.evaluate([near, far], 12.0)[1]
    hosts = whole.series["host"]
    alone = hosts.basis.field(hosts.coefficients[48]).evaluate([near, far], hosts.centers[48])[1]
    assert depths - alone == pytest.approx(-0.15 / np.sqrt([0.25, 0.5]), rel=1e-5)


@pytest.mark.parametrize(
    ("today", "complaint"),
    [
        ({"position": [1, 0, 0]}, "give either position and velocity"),
        (TODAY | {"position": [0, 0, 0]}, "host's center"),
        (
            {"ra": 81, "dec": -70, "distance": 50, "proper_motion": [2, 0], "radial_velocity": 262},
            r"\[units\]",
        ),
    ],
)
def test_a_place_today_that_makes_no_sense_is_refused(today, complaint):
    with pytest.raises(InputError, match=complaint):
        hw.galaxy(SINKING | {"satellite": SINKING["satellite"] | {"today": today}})
