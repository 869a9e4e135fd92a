import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.special import ellipe, ellipk

from halowake.ics import Component, Galaxy
from halowake.linear.bending.cold import Bending, ColdDisk
from halowake.linear.bending.modes import bending_modes
from halowake.models import Exponential, Hernquist, Hunter, HunterToomre, King, Plummer
from halowake.support import InputError

HALO = King(w0=3.0, radius=28.0, mass=10.0)
SOFT, SHARP = HunterToomre(16, radius=4.0), Hunter(16, radius=4.0)
STANDARD = ColdDisk(SOFT, [(HALO, 1.0)])
MACLAURIN = ColdDisk(Hunter(1, radius=2.0, mass=3.0))
MACLAURIN_SPIN = np.sqrt(3 * np.pi * 3.0 / (4 * 2.0**3))


def frequencies(spectrum):
    return np.array([mode.frequency for mode in spectrum.modes])


def curved_force(R):
    return R / (1 + R**2 / 20)


@pytest.mark.parametrize(("m", "squared"), [(0, 5 / 2), (1, 1), (1, 29 / 8), (2, 7 / 4)])
def test_maclaurin_frequencies(m, squared):
    found = frequencies(bending_modes(MACLAURIN, m, 30)) / MACLAURIN_SPIN
    for sign in (1, -1) if m else (1,):
        assert abs(found - (m + sign * np.sqrt(squared))).min() < 1e-9


def test_maclaurin_mode_shape():
    """P₃⁰(ξ)/ξ ∝ 2 − 5R²/a², after the free fall of the whole disk."""
    fall, bowl = bending_modes(MACLAURIN, 0, 30).modes[:2]
    R = np.linspace(0, 2, 9)
    assert fall.frequency == 0
    assert bowl.shape(R) / bowl.shape(0.0) == pytest.approx(1 - 2.5 * (R / 2) ** 2, abs=1e-9)


def test_soft_edge_leaves_only_the_tilt():
    spectrum = bending_modes(STANDARD, 1)
    (tilt,) = spectrum.modes
    R = np.array([0.5, 2.0, 3.9])
    assert tilt.frequency == 0
    assert np.ptp(abs(tilt.shape(R)) / R) < 1e-9
    assert spectrum.unsettled == 0
    edges = spectrum.continuum[0][1], spectrum.continuum[1][0]
    assert edges == pytest.approx((-0.04638, 0.46388), abs=1e-5)


def test_sharp_edge_has_a_discrete_spectrum():
    spectrum = bending_modes(ColdDisk(SHARP, [(HALO, 1.0)]), 1, 90)
    found = np.sort(frequencies(spectrum).real)
    assert not spectrum.continuum
    assert found[(found > -0.15) & (found < 0.63)] == pytest.approx(
        [-0.14627, -0.07530, 0, 0.53116, 0.62808], abs=1e-5
    )


@pytest.mark.parametrize("model", [SOFT, SHARP, Exponential(scale=0.5)])
@pytest.mark.parametrize("m", [0, 1])
def test_a_disk_exerts_no_force_or_torque_on_itself(model, m):
    """The matrix of self-gravity must cancel ν_d², which the model finds by another route."""
    bending = Bending(ColdDisk(model), m, 120)
    size = abs(bending.basis.self_gravity()[0, 0])
    assert bending.symmetry_error < (1e-3 if isinstance(model, Exponential) else 1e-9) * size


@pytest.mark.parametrize("model", [SOFT, SHARP, Exponential(scale=0.5, radius=2.5)])
@pytest.mark.parametrize("q", [0.9995, 1.0005])
def test_tilt_precesses_in_a_flattened_halo(model, q):
    def moment(profile):
        return quad(lambda R: model.surface_density(R) * R**3 * profile(R), 0, model.radius)[0]

    torque = moment(lambda R: HALO.dphi_dr(R) / R * (1 - 1 / q**2))
    spin = moment(lambda R: np.sqrt((HALO.dphi_dr(R) + model.dphi_dr(R)) / R))
    found = frequencies(bending_modes(ColdDisk(model, [(HALO, q)]), 1, 40))
    assert found[np.argmin(abs(found))] == pytest.approx(torque / (2 * spin), rel=1e-3)


def test_maclaurin_forced_response():
    """F = R is the tilt itself, so h = F/(Ω² − (ω − Ω)²)."""
    bending, frequency = Bending(MACLAURIN, 1, 40), 0.3 + 0.1j
    height = bending.height(bending.respond(frequency, bending.radii), 1.5)
    assert height == pytest.approx(1.5 / (frequency * (2 * MACLAURIN_SPIN - frequency)), rel=1e-9)


def standard_heights(bending, absorb, growth):
    """At three frequencies in the continuum."""
    force, heights = curved_force(bending.radii), []
    for w in np.array([-0.0632, -0.15, 0.6]) + 1j * growth:
        plain = bending.stiffness + 2 * w * bending.rotation - w**2 * np.eye(bending.size)
        found = (
            bending.respond(w, force) if absorb else np.linalg.solve(plain, bending.project(force))
        )
        heights.append(bending.height(found, [1.0, 2.86]))
    return np.array(heights)


def test_absorber_stands_in_for_many_functions():
    few, many = Bending(STANDARD, 1, 100), Bending(STANDARD, 1, 900)
    converged = standard_heights(many, False, 0.006)
    assert standard_heights(few, True, 0.006) == pytest.approx(converged, rel=3e-3)
    assert standard_heights(few, False, 0.006) != pytest.approx(converged, rel=0.05)


def test_response_converges_on_the_real_axis():
    coarse, fine = (standard_heights(Bending(STANDARD, 1, n), True, 0) for n in (200, 401))
    assert coarse == pytest.approx(fine, rel=1e-3)


@pytest.mark.parametrize("m", [0, 1, 2])
@pytest.mark.parametrize("model", [SOFT, Exponential(scale=0.5)])
def test_time_domain_follows_a_growing_force(model, m):
    bending = Bending(ColdDisk(model, [(HALO, 0.9), (Hernquist(0.2, 0.2), 1.0)]), m, 40)
    frequency, times = -0.12 + 0.03j, np.linspace(-400, 0, 2001)
    force = curved_force(bending.radii)
    history = bending.evolve(0.2, np.outer(np.exp(-1j * frequency * times), force))
    expected = bending.respond(frequency, force)
    assert np.linalg.norm(history[-1] - expected) < 2e-4 * np.linalg.norm(expected)


@pytest.mark.parametrize("self_gravity", [True, False])
def test_cusp_brings_no_false_modes(self_gravity):
    spheres = [(HALO, 1.0), (Hernquist(0.5, 0.4), 1.0)]
    disk = ColdDisk(Exponential(0.1, 0.6, 4.0), spheres, self_gravity)
    assert Bending(disk, 2, 110).growth_rate < 0
    assert not bending_modes(disk, 2, 110).modes


def test_steady_torque_gives_precession_and_a_fixed_bend():
    bending, times = Bending(STANDARD, 1, 60), np.arange(3001.0)
    force = curved_force(bending.radii)
    history = bending.evolve(
        1.0, np.outer(np.sin(np.pi / 2 * np.clip(times / 2e3, 0, 1)) ** 2, force)
    )
    assert history[-1, 0] - history[-2, 0] == pytest.approx(bending.drift(force)[0], rel=1e-4)
    bend = bending.height(bending.without_rigid_part(history[-1]), [1.0, 2.86])
    assert bend == pytest.approx(bending.height(bending.respond(0, force), [1.0, 2.86]), rel=5e-3)

    torque = quad(lambda R: SOFT.surface_density(R) * R**2 * curved_force(R), 0, 4)[0]
    spin = quad(lambda R: SOFT.surface_density(R) * R**3 * STANDARD.frequencies(R)[0], 0, 4)[0]
    assert bending.slope(bending.drift(force)) == pytest.approx(torque / (2j * spin), rel=1e-8)


def test_rings_without_self_gravity_move_alone():
    core = Plummer(5.0, 3.0)
    disk = ColdDisk(SOFT, [(core, 0.9)], self_gravity=False)
    bending, times = Bending(disk, 1, 60), np.linspace(0, 30, 601)
    history = bending.evolve(0.05, np.outer(np.sin(0.1 * times), curved_force(bending.radii)))
    spin = core.circular_frequency(2.0)

    def star(t, state):
        force = np.sin(0.1 * t) * curved_force(2.0) * np.exp(1j * spin * t)
        return [state[1], force - (spin / 0.9) ** 2 * state[0]]

    end = solve_ivp(star, (0, 30), [0j, 0j], rtol=1e-10, atol=1e-12).y[0, -1]
    assert bending.height(history[-1], 2.0) == pytest.approx(end * np.exp(-30j * spin), rel=1e-4)
    assert not bending_modes(disk, 1, 30).modes


def ring_model_bend(model, count, frequency, R):
    """The m = 1 response of massive rings, softened by their spacing (Sparke & Casertano 1988)."""
    width = model.radius / count
    r = width * (np.arange(count) + 0.5)
    masses = np.diff(model.enclosed_mass(width * np.arange(count + 1)))
    total, product = r[:, None] ** 2 + r**2 + width**2, 2 * np.outer(r, r)
    k2 = 2 * product / (total + product)
    # The means over azimuth of 1/distance³ and of cos φ/distance³.
    plain = 2 * ellipe(k2) / (np.pi * (total - product) * np.sqrt(total + product))
    cosine = (total * plain - 2 * ellipk(k2) / (np.pi * np.sqrt(total + product))) / product
    vertical = plain @ masses + HALO.dphi_dr(r) / r
    spin = np.sqrt(vertical - cosine @ (masses * r) / r)
    operator = np.diag(vertical - (frequency - spin) ** 2) - cosine * masses
    return np.interp(R, r, np.linalg.solve(operator, curved_force(r)))


@pytest.mark.parametrize("model", [SOFT, Exponential(scale=0.7, radius=4.0)])
def test_against_a_model_of_rings(model):
    frequency, R = -0.1 + 0.05j, [0.8, 1.8, 2.8]
    coarse, fine = (ring_model_bend(model, count, frequency, R) for count in (400, 800))
    bending = Bending(ColdDisk(model, [(HALO, 1.0)]), 1, 100)
    height = bending.height(bending.respond(frequency, curved_force(bending.radii)), R)
    assert height == pytest.approx(2 * fine - coarse, rel=3e-3)


def galaxy_with(feels):
    return Galaxy(
        {
            "halo": Component(HALO, rigid=True),
            "other": Component(SHARP, rigid=True),
            "disk": Component(SOFT, rigid=True, feels=feels),
        }
    )


def test_feels_decides_the_surroundings():
    alone = ColdDisk.of(galaxy_with(("disk", "halo:perturbation")), "disk")
    rings = ColdDisk.of(galaxy_with(("halo:equilibrium",)), "disk", {"halo": 0.8})
    assert (alone.spheres, alone.self_gravity) == ((), True)
    assert (rings.spheres, rings.self_gravity) == (((HALO, 0.8),), False)


@pytest.mark.parametrize(
    ("feels", "message"),
    [(("halo", "disk:equilibrium"), "singular"), (("disk", "other"), "one disk"), ((), "binds")],
)
def test_untreatable_couplings_are_refused(feels, message):
    with pytest.raises(InputError, match=message):
        ColdDisk.of(galaxy_with(feels), "disk")
