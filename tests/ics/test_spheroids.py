"""Spheres that are squeezed by a disk, flattened, spinning or anisotropic."""

import sys

import numpy as np
import pytest
from galpy import df as galpy_df
from galpy.potential import HernquistPotential

from halowake import models
from halowake.basis import sturm_liouville
from halowake.basis.smooth import smooth_field, tilt_matrix
from halowake.ics import Component, Galaxy, sphere_df
from halowake.ics.quiet import QuietStart
from halowake.linear import Resolution
from halowake.linear.components import Components
from halowake.nbody import Simulation
from halowake.support import HalowakeWarning, InputError
from halowake.support.mpi import World

HALO = models.NFW(10, 2, 10)
BASIS = sturm_liouville(HALO, 6, 1)
SOBOL = QuietStart(sobol=True)


def beside_a_disk(tilt=0.0, count=131_072, quiet=SOBOL, **keys):
    disk = Component(models.Exponential(2, 1), scale_height=0.1, rigid=True, tilt=tilt)
    return Galaxy({"halo": Component(HALO, BASIS, count, quiet=quiet, **keys), "disk": disk})


def imbalances(galaxy, name, particles, tilt=0.0):
    """d²/dt² of Σ m x² w(r) along each axis, and for three windows w, over its shot noise.

    These vanish in any steady state, whatever its DF.
    """
    x, v, m = particles.positions, particles.velocities, particles.masses
    fields = [
        smooth_field(galaxy.smooth_model(source), galaxy.components[source].tilt)
        for source in galaxy.equilibrium_sources(name)
    ]
    a = sum(field.evaluate(x)[0] for field in fields)
    x, v, a = (vectors @ tilt_matrix(tilt) for vectors in (x, v, a))
    found = []
    for size in galaxy.model(name).radius_enclosing([0.03, 0.2, 0.7]):
        window = m * np.exp(-(x**2).sum(axis=1) / size**2)
        terms = (v**2 + x * a - 2 * x * v * (x * v).sum(axis=1)[:, None] / size**2).T * window
        found.append(terms.sum(axis=1) / np.linalg.norm(terms, axis=1))
    return np.array(found)


def axis_ratio(particles, q, inner, outer):
    """That of the particles between two spheroids with the axis ratio q."""
    x, y, z = particles.positions.T
    size = np.sqrt(x**2 + y**2 + (z / q) ** 2)
    weights = particles.masses * (inner < size) * (size < outer) / size**2
    return np.sqrt(2 * (weights @ z**2) / (weights @ (x**2 + y**2)))


@pytest.mark.parametrize(("tilt", "power"), [(0.0, 0.0), (40.0, 2.0)])
def test_a_sphere_is_steady_beside_a_disk(tilt, power):
    galaxy = beside_a_disk(tilt, quiet=QuietStart(sobol=True, mass_power=power))
    assert abs(imbalances(galaxy, "halo", galaxy.particles("halo", 1), tilt)).max() < 3
    # The same measure finds a sphere that is drawn in the disk's monopole.
    galaxy.shapes.yields = lambda name: False
    galaxy._kept.pop(("sampler", "halo"))
    assert abs(imbalances(galaxy, "halo", galaxy.particles("halo", 1), tilt)).max() > 5


def test_delta_f_weights_beside_a_disk_use_the_true_energy_and_stay_zero():
    galaxy = beside_a_disk(count=16_384, quiet=QuietStart(sobol=True, delta_f=True))
    drawn, particles = galaxy.shapes.drawn_df("halo"), galaxy.particles("halo", 1)
    x, v = particles.positions, particles.velocities
    true = sum(smooth_field(galaxy.smooth_model(name)).evaluate(x)[1] for name in ("halo", "disk"))
    assert np.ptp(drawn.depths(x, v) + true + (v**2).sum(axis=1) / 2) < 1e-3 * abs(true).max()
    simulation = Simulation(galaxy, 1)
    first = simulation.synchronize().coefficients["halo"].copy()
    for _ in range(10):
        simulation.step(0.05)
    assert (
        abs(simulation.synchronize().coefficients["halo"] - first).max() < 1e-5 * abs(first).max()
    )


def test_a_disk_is_set_up_in_the_potential_of_the_particles_drawn():
    galaxy = beside_a_disk(quiet=QuietStart(sobol=True, mirror=True, mass_power=2))
    particles, basis = galaxy.particles("halo", 1), sturm_liouville(HALO, 6, 14)
    field = basis.field(basis.coefficients(particles.positions, particles.masses))
    ring = np.exp(2j * np.pi * np.arange(8) / 8)
    pull = -field.evaluate(np.c_[2 * ring.real, 2 * ring.imag, np.ones(8)])[0][:, 2].mean()
    disk = galaxy.thick_disk("disk")
    felt = disk.felt_gradient(2.0, 1.0)[1] - disk.gradient_at(2.0, 1.0)[1]
    assert felt == pytest.approx(pull, rel=0.02)
    assert HALO.gradient_at(2.0, 1.0)[1] < 0.93 * pull


@pytest.mark.parametrize(("q", "power"), [(0.6, 0.0), (1.2, 2.0)])
def test_a_flattened_sphere_is_steady_and_has_its_shape(q, power):
    galaxy = beside_a_disk(axis_ratio=q, quiet=QuietStart(sobol=True, mass_power=power))
    particles = galaxy.particles("halo", 1)
    assert abs(imbalances(galaxy, "halo", particles)).max() < 3
    assert axis_ratio(particles, q, 3, 10) == pytest.approx(q, abs=0.015)
    x, y, z = particles.positions.T
    size, shares = np.sqrt(x**2 + y**2 + (z / q) ** 2) * np.cbrt(q), np.array([0.1, 0.5, 0.9])
    inside = (size < HALO.radius_enclosing(shares)[:, None]) @ particles.masses / HALO.mass
    assert inside == pytest.approx(shares, abs=0.006)


def test_spin_turns_the_orbits_and_moves_no_particle():
    still, spinning = (beside_a_disk(count=30_000, spin=spin) for spin in (0.0, -0.6))
    before, after = still.particles("halo", 1), spinning.particles("halo", 1)
    assert (before.positions == after.positions).all()
    momenta = np.cross(after.positions, after.velocities)[:, 2]
    assert np.sign(momenta).mean() == pytest.approx(-0.6, abs=0.015)
    energy = after.masses @ (after.velocities**2).sum(axis=1) / 2
    measured = after.masses @ momenta * np.sqrt(energy) / HALO.mass**2.5
    assert spinning.shapes.describe("halo")["spin_parameter"] == pytest.approx(measured, rel=0.03)


def test_a_live_sphere_takes_the_nearest_shape_to_a_flattened_potential():
    galaxy = Galaxy({"halo": Component(HALO, BASIS, 10, potential_flattening=0.9)})
    with pytest.warns(HalowakeWarning, match=r"It gets the axis ratio 0\.7"):
        galaxy.particles("halo", 1)
    R = HALO.radius_enclosing([0.05])
    found = np.ravel(galaxy.smooth_model("halo").squared_frequencies(R))
    assert found == pytest.approx(HALO.dphi_dr(R) / R / [1, 0.81], rel=0.005)
    with pytest.raises(InputError, match="Make it rigid"):
        Galaxy({"halo": Component(HALO, BASIS, 10, potential_flattening=0.6)}).particles("halo", 1)


def test_tracers_keep_a_profile_of_their_own_in_a_flattened_halo():
    stars = models.DoublePowerLaw(1e-6, 3, 1, 5, 2)
    halo = Component(HALO, rigid=True, axis_ratio=0.7)
    galaxy = Galaxy({"halo": halo, "stars": Component(stars, None, 65_536, quiet=SOBOL)})
    particles = galaxy.particles("stars", 1)
    assert abs(imbalances(galaxy, "stars", particles)).max() < 3
    radii = np.quantile(np.linalg.norm(particles.positions, axis=1), [0.1, 0.5, 0.9])
    assert radii == pytest.approx(stars.radius_enclosing([0.1, 0.5, 0.9]), rel=0.01)


def test_a_df_with_a_negative_part_is_drawn_with_the_density_that_is_left(king):
    bulge = Component(models.Hernquist(1, 0.2), rigid=True)
    quiet = QuietStart(sobol=True, mass_power=4, mass_radius=1.0)
    halo = Component(king, None, 131_072, feels=("halo:equilibrium", "bulge"), quiet=quiet)
    galaxy = Galaxy({"halo": halo, "bulge": bulge})
    with pytest.warns(HalowakeWarning, match="set to zero"):
        particles = galaxy.particles("halo", 1)
    df, inner = galaxy.distribution("halo"), np.linalg.norm(particles.positions, axis=1) < 1.5
    speeds = np.linspace(0, 1, 2001)
    r = np.linspace(0, 1.5, 151)[1:] - 0.005
    f = df.value(df.speed_mesh(r, speeds))
    mass = (
        (4 * np.pi * r) ** 2 * df.escape_speed(r) ** 3 @ np.trapezoid(f * speeds**2, speeds) / 100
    )
    assert mass > 1.1 * king.enclosed_mass(1.5)
    assert particles.masses[inner].sum() == pytest.approx(mass, rel=0.02)


@pytest.mark.parametrize("beta", [-1.0, -0.2, 0.5])
def test_constant_anisotropy_matches_galpy(beta):
    theirs = galpy_df.constantbetaHernquistdf(HernquistPotential(amp=2, a=1), beta=beta)
    ours, energy = sphere_df(models.Hernquist(), beta=beta), -np.array([0.02, 0.3, 0.7, 0.99])
    assert ours.value(energy) == pytest.approx(theirs.fE(energy), rel=1e-5)
    slope = (theirs.fE(energy + 1e-6) - theirs.fE(energy - 1e-6)) / 2e-6
    assert ours.slope(energy) == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize(("beta", "radius"), [(-0.7, None), (0.4, None), (0.2, 8.0)])
def test_drawn_spheres_have_their_anisotropy_and_are_steady(beta, radius):
    halo = Component(HALO, BASIS, 65_536, quiet=SOBOL, beta=beta, anisotropy_radius=radius)
    galaxy = Galaxy({"halo": halo})
    particles = galaxy.particles("halo", 1)
    assert abs(imbalances(galaxy, "halo", particles)).max() < 3
    r = np.linalg.norm(particles.positions, axis=1)
    radial = ((particles.positions * particles.velocities).sum(axis=1) / r) ** 2
    tangential = ((particles.velocities**2).sum(axis=1) - radial) / 2
    stretch = 1 + (r / (radius or np.inf)) ** 2
    assert 1 - tangential @ stretch / radial.sum() == pytest.approx(beta, abs=0.01)


def test_an_anisotropic_sphere_beside_a_disk_warns_that_its_shape_will_settle():
    with pytest.warns(HalowakeWarning, match="only nearly steady"):
        beside_a_disk(count=10, beta=0.3).particles("halo", 1)


def test_a_core_cannot_hold_radial_orbits():
    with pytest.raises(InputError, match="lower beta"):
        sphere_df(models.Plummer(), beta=0.5)


def test_linear_theory_moves_an_anisotropic_sphere_as_a_whole(king):
    """In the potential −X·∇Φ + ω² X·x, any equilibrium answers with δρ = −X·∇ρ."""
    part = Component(king, sturm_liouville(king, 1, 4), beta=-0.5)
    (block,) = Components(Galaxy({"it": part}), Resolution(), World()).blocks("it", 1)
    shift, omega = block.functions.expand(king.dphi_dr), 0.03
    felt = shift - omega**2 * block.functions.expand(lambda r: r)
    answer = block.responder(np.array([omega], complex))[0] @ felt
    assert np.linalg.norm(answer - shift) < 3e-3 * np.linalg.norm(shift)


def test_a_satellite_and_its_host_ignore_each_other_at_the_start():
    dwarf, start = models.Plummer(1, 0.5), {"position": (20, 0, 0), "velocity": (0, 0.5, 0)}
    parts = {"halo": Component(HALO, BASIS, 100), "dwarf": Component(dwarf, BASIS, 100, **start)}
    galaxy, alone = Galaxy(parts), Galaxy({"dwarf": Component(dwarf, BASIS, 100)})
    assert (galaxy.equilibrium_sources("halo"), galaxy.leader("dwarf")) == (["halo"], "dwarf")
    moved, still = galaxy.particles("dwarf", 1), alone.particles("dwarf", 1)
    assert moved.positions == pytest.approx(still.positions + start["position"])
    assert moved.velocities == pytest.approx(still.velocities + start["velocity"])


_DIGEST = """
import hashlib
import numpy as np
from halowake import models
from halowake.ics import Component, Galaxy
from halowake.support.mpi import launched_world
world = launched_world()
galaxy = Galaxy({
    "halo": Component(models.Plummer(), None, 9000, feels=("halo:equilibrium",), axis_ratio=0.8, spin=0.3),
    "stars": Component(models.Plummer(1, 2), None, 9000, feels=("halo:equilibrium",)),
})
for name in galaxy.components:
    mine = galaxy.particles(name, 1, world)
    whole = np.concatenate(world.from_every_rank(np.c_[mine.masses, mine.positions, mine.velocities]))
    if world.is_root:
        print(hashlib.sha256(whole.tobytes()).hexdigest())
"""  # noqa: E501


def test_any_number_of_ranks_draws_the_same_spheroids(launch):
    one, two = (launch(sys.executable, "-c", _DIGEST, ranks=ranks) for ranks in (None, 2))
    assert len(one.stdout.split()) == 2, one.stderr
    assert two.stdout == one.stdout, two.stderr
