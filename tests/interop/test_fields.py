"""A series as a field: its values, orbits in it, its replay, and its export."""

import numpy as np
import pytest

from halowake.analysis import SimulationResults, integrate_orbits, to_gala, to_galpy
from halowake.basis import clutton_brock
from halowake.basis.series import CoefficientSeries
from halowake.basis.series_field import SeriesField
from halowake.ics import read_field
from halowake.models import Units
from halowake.runs.tasks.run_field import whole_field
from halowake.support import HalowakeWarning, InputError

X, V = np.array([[1.0, 0.3, 0.4], [-2, 0.5, 1]]), np.array([[-0.1, 0.5, 0.2], [0.1, -0.4, 0.1]])
TIMES = np.linspace(0, 12, 13)
DRIFT = np.array([0.02, -0.01, 0.03])


@pytest.fixture(scope="module")
def basis():
    return clutton_brock(1.0, 2, 3)


def plummer(basis, masses, centers):
    coefficients = np.zeros((len(TIMES), *basis.shape))
    coefficients[:, 0, 0] = -masses * np.sqrt(4 * np.pi) / basis.radial_potentials(0, 0.0)[0]
    return CoefficientSeries(basis, TIMES, coefficients, centers)


def lumpy(basis, units=None):
    series = plummer(basis, 1 + TIMES / 50, np.outer(TIMES, DRIFT))
    phases = 6 * np.random.default_rng(6).random(basis.shape)
    series.coefficients[...] += 0.02 * np.sin(TIMES[:, None, None] / 2 + phases)
    return SeriesField({"host": series}, units)


def test_the_field_between_records(basis):
    field = SeriesField({"a": plummer(basis, 1 + TIMES**2, np.outer(TIMES**3, DRIFT))})
    offsets = X - 2.5**3 * DRIFT
    softened = np.sqrt(1 + (offsets**2).sum(axis=1))
    accelerations, potentials = field.starting_at(2).evaluate(X, 0.5)
    assert potentials == pytest.approx(-7.25 / softened, rel=1e-5)
    assert accelerations == pytest.approx(-7.25 * offsets / softened[:, None] ** 3, rel=1e-4)
    with pytest.raises(InputError, match="reach from t = 0 to 12"):
        field.evaluate(X, 12.01)


@pytest.mark.parametrize("times", [TIMES, TIMES[::-1]])
def test_a_circular_orbit_about_a_drifting_sphere(basis, times):
    field = SeriesField({"a": plummer(basis, np.ones(13), np.outer(TIMES, DRIFT))})
    rate = 2**-0.75
    circle = np.c_[np.cos(rate * times), np.sin(rate * times), 0 * times]
    x, v = circle + np.outer(times, DRIFT), np.cross([0, 0, rate], circle) + DRIFT
    positions, velocities = integrate_orbits(field, x[0], v[0], times)
    assert np.c_[positions[:, 0], velocities[:, 0]] == pytest.approx(np.c_[x, v], abs=1e-4)


@pytest.mark.parametrize("units", [None, Units(7.0, 6e10)])
def test_an_orbit_in_galpy(basis, units):
    from galpy.orbit import Orbit

    field, R = lumpy(basis, units), np.hypot(*X[0, :2])
    (x, y, z), (vx, vy, vz) = X[0], V[0]
    orbit = Orbit([R, (x * vx + y * vy) / R, (x * vy - y * vx) / R, z, vz, np.arctan2(y, x)])
    exported = to_galpy(field)
    orbit.integrate(TIMES[:-1], exported, method="odeint", rtol=1e-10, atol=1e-10)
    theirs = np.transpose([getattr(orbit, axis)(TIMES[:-1], use_physical=False) for axis in "xyz"])
    assert theirs == pytest.approx(integrate_orbits(field, X, V, TIMES[:-1])[0][:, 0], abs=1e-6)
    squared_speed = units.velocity_kms**2 if units else 1
    assert exported(R, z, phi=np.arctan2(y, x), t=3.0) == pytest.approx(
        field.evaluate(X, 3)[1][0] * squared_speed
    )


@pytest.mark.parametrize("units", [None, Units(7.0, 6e10)])
def test_orbits_in_gala(basis, units):
    from gala.integrate import DOPRI853Integrator

    field = lumpy(basis, units)
    length, time = (units.length_kpc, units.time_myr) if units else (1, 1)
    exported, start = to_gala(field), np.c_[X * length, V * length / time].T
    orbits = exported.integrate_orbit(start, t=TIMES[:-1] * time, Integrator=DOPRI853Integrator)
    theirs = np.moveaxis(orbits.xyz.value, 0, -1) / length
    assert theirs == pytest.approx(integrate_orbits(field, X, V, TIMES[:-1])[0], abs=1e-5)
    energies = exported.energy(start[:3], t=3 * time).value
    assert energies == pytest.approx(field.evaluate(X, 3)[1] * (length / time) ** 2)


TRACERS = '[components.tracers]\nfile = "tracers"\nbasis = "none"\n'
DOUBLE = 'precision = "double"\n'
HOST = """
[components.host]
model = { kind = "plummer" }
basis = { kind = "clutton-brock", lmax = 2, nmax = 4 }
particles = 500
center = "follow"
"""
REST = """
[components.core]
model = { kind = "plummer", mass = 0.2, scale = 0.5 }
rigid = true
[satellite]
mass = 0.1
pericenter = 3.0
apocenter = 4.0
scale = 0.5
orbits_in = ["core"]
[time]
step = 0.02
end = 4.0
"""


@pytest.fixture(scope="module")
def live(tmp_path_factory, halowake):
    folder = tmp_path_factory.mktemp("live")
    np.savetxt(folder / "tracers", np.c_[np.ones(2), X, V])
    (folder / "live.toml").write_text(DOUBLE + HOST + TRACERS + REST)
    halowake("run", folder / "live.toml", "-o", folder / "live")
    return folder


def last_tracers(folder):
    return SimulationResults(folder).snapshots[-1].particles("tracers").positions


def test_orbits_in_a_runs_whole_field_are_those_of_its_tracers(live):
    ours = integrate_orbits(whole_field(live / "live"), X, V, [0, 4], tolerance=1e-7)[0]
    assert ours[-1] == pytest.approx(last_tracers(live / "live"), abs=3e-4)
    with pytest.warns(HalowakeWarning, match="no coefficients of tracers, core, the satellite"):
        assert list(read_field(live / "live").components) == ["host"]


REPLAY = '[components.host]\nreplay = { file = "live", components = "host" }\n' + TRACERS + REST


def test_a_replay_moves_tracers_as_the_live_run_did(live, halowake):
    (live / "replay.toml").write_text(DOUBLE + REPLAY)
    halowake("run", live / "replay.toml", "-o", live / "replay")
    assert last_tracers(live / "replay") == pytest.approx(last_tracers(live / "live"), abs=1e-9)


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("time.end=5", "the field is wanted at t = 5"),
        ("components.host.replay.start=1", "from t = -1 to 3"),
        ("components.host.replay.components=hots", "Did you mean 'host'"),
        ("components.host.tilt=3", "has its own place"),
        ("components.tracers={model={kind='plummer'},particles=9}", "tracers.feels includes it"),
    ],
)
def test_a_replay_that_cannot_be_run(live, halowake, setting, complaint):
    (live / "refused.toml").write_text(REPLAY)
    assert complaint in halowake("check", live / "refused.toml", "--set", setting, status=2)


@pytest.mark.parametrize("mass", [1, 2])
def test_a_model_that_is_not_the_replays_gives_a_warning(live, halowake, mass):
    (live / "modeled.toml").write_text(REPLAY)
    setting = f"components.host.model={{kind='plummer',mass={mass}}}"
    printed = halowake("check", live / "modeled.toml", "--set", setting)
    assert ("times as strong as the model's" in printed) == (mass == 2)
