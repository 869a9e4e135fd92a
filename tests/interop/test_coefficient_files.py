from contextlib import nullcontext
from math import factorial

import h5py
import numpy as np
import pytest
import yaml
from scipy.linalg import eigh_tridiagonal
from scipy.spatial.transform import Rotation
from scipy.special import eval_gegenbauer, lpmv

from halowake import basis as bases
from halowake import models
from halowake.basis.series import CoefficientSeries
from halowake.formats.exp_basis import write_defining_table
from halowake.formats.exp_coefficients import write_exp_coefficients
from halowake.ics import read_field
from halowake.support import HalowakeWarning, InputError

LMAX, NMAX = 2, 5
RANDOM = np.random.default_rng(4)
POINTS = RANDOM.normal(size=(60, 3)) * np.geomspace(0.05, 8, 60)[:, None]
THEIRS = RANDOM.normal(size=(6, NMAX)) + 1j * RANDOM.normal(size=(6, NMAX))


def exp_radial(l, radii, first=3e-4, last=50):
    """EXP's functions for the Hernquist table: finite volumes for its own equation for w."""
    x = np.linspace(np.log(first), np.log(last), 6001)
    h, r = x[1] - x[0], np.exp(x)
    between, cell = np.sqrt(r[1:] * r[:-1]), h * r * np.r_[0.5, np.ones(len(r) - 2), 0.5]
    phi, source = -1 / (1 + r), 2 * r / (1 + r) ** 3
    p, link = (r * phi) ** 2, (between / (1 + between)) ** 2 / (h * between)
    diagonal = np.r_[link, 0] + np.r_[0, link] + (l * (l + 1) * phi - source) * phi * cell
    diagonal[0] += p[0] / (1 + r[0])
    diagonal[-1] += p[-1] * ((l + 1) / r[-1] - 1 / (1 + r[-1]))
    free = slice(l > 0, None)
    root = np.sqrt(-source * phi * cell)[free]
    matrix = diagonal[free] / root**2, -link[free] / (root[1:] * root[:-1])
    values, vectors = eigh_tridiagonal(*matrix, select="i", select_range=(0, NMAX - 1), tol=1e-12)
    u = (vectors.T / root * phi[free]) / np.sqrt(values)[:, None]
    return np.array([np.interp(radii, r[free], -np.sign(row[200]) * row) for row in u])


def exp_potential(points):
    r, total = np.linalg.norm(points, axis=1), 0
    azimuth = np.arctan2(points[:, 1], points[:, 0])
    for l in range(LMAX + 1):
        radial = exp_radial(l, r)
        for m in range(l + 1):
            norm = (2 - (m == 0)) * (2 * l + 1) / (4 * np.pi) * factorial(l - m) / factorial(l + m)
            c = THEIRS[l * (l + 1) // 2 + m] @ radial
            angular = c.real * np.cos(m * azimuth) + c.imag * np.sin(m * azimuth)
            total += np.sqrt(norm) * lpmv(m, l, points[:, 2] / r) * angular
    return total


@pytest.fixture(scope="module")
def table(tmp_path_factory, write):
    return write.hernquist_table(tmp_path_factory.mktemp("exp") / "halo.model")


@pytest.mark.parametrize("legacy", [False, True])
def test_exps_field_with_its_center_and_rotation(tmp_path, write, table, legacy):
    center, rotation = np.array([1, -2, 0.5]), Rotation.from_rotvec([0.3, -1, 0.6]).as_matrix()
    moved = {"Time": 2.0, "Center": center, "Rotation": rotation}
    records = [({"Time": 1.0}, THEIRS), ({"Time": 2.0}, 0 * THEIRS), (moved, THEIRS)]
    field = read_field(write.exp(tmp_path / "c", records, legacy), model_file=table)
    expected = exp_potential(POINTS)
    assert field.evaluate(POINTS, 1)[1] == pytest.approx(expected, abs=2e-4 * abs(expected).max())
    assert field.evaluate(POINTS @ rotation + center, 2)[1] == pytest.approx(
        field.evaluate(POINTS, 1)[1], abs=1e-10
    )


def test_a_real_exp_file_gives_its_hernquist_potential(reference_data):
    table, r = reference_data / "EXP-Hernquist.model", np.linalg.norm(POINTS, axis=1)
    field = read_field(reference_data / "EXP-Hernquist-single-coefs.hdf5", model_file=table)
    first_function = exp_radial(0, r, *np.loadtxt(table, skiprows=2)[[0, -1], 0])[0]
    potentials = field.evaluate(POINTS)[1]
    assert potentials == pytest.approx(2.05 * first_function / np.sqrt(4 * np.pi), rel=1e-5)
    # The file has one coefficient, of three digits, and its table lacks 4% of the mass.
    assert potentials == pytest.approx(-1 / (1 + r), rel=0.01)


def test_exps_scale_and_gravitational_constant(tmp_path, write, table):
    with h5py.File(write.exp(tmp_path / "c", [({"Time": 0}, THEIRS)], scale=3.0), "a") as file:
        file["Units"] = np.array(
            [("G", "", 4)], [("name", "S16"), ("unit", "S16"), ("value", "f4")]
        )
    with pytest.warns(HalowakeWarning):
        field = read_field(tmp_path / "c", model_file=table)
    assert field.evaluate(3 * POINTS)[1] == pytest.approx(4 / 3 * exp_potential(POINTS), abs=2e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: bases.sturm_liouville(models.King(3, 28, 10), LMAX, NMAX),
        lambda: bases.hernquist_ostriker(2.0, LMAX, NMAX),
        lambda: bases.clutton_brock(2.0, LMAX, NMAX),
        lambda: bases.bessel(20.0, LMAX, NMAX),
    ],
)
def test_any_spherical_series_survives_exps_format(tmp_path, make):
    basis = make()
    values = np.random.default_rng(5).normal(size=(2, *basis.shape))
    series = CoefficientSeries(basis, np.array([0.0, 1]), values, np.eye(3)[:2])
    write_defining_table(tmp_path / "a, b.model", basis)
    write_exp_coefficients(tmp_path / "c", "halo", series, tmp_path / "a, b.model")
    expected = basis.field(values[1]).evaluate(POINTS, [0, 1, 0])[0]
    found = read_field(tmp_path / "c", "halo").evaluate(POINTS, 1.0)[0]
    assert found == pytest.approx(expected, abs=1e-3 * abs(expected).max())


@pytest.mark.parametrize(
    ("attributes", "complaint"),
    [
        ({}, "Name the model table"),
        ({"config": "{modelname: gone.model, rmax: 9}"}, "cannot read .*gone.model"),
        ({"config": "{modelname: a, dtime: 0.5}"}, "sets dtime"),
        ({"config": "{modelname: a, N2: 3}"}, "sets N2"),
        ({"config": "{modelname: a, playback: b.h5}"}, "Read that file instead"),
        ({"config": "{modelname: a, NO_L1: perhaps}"}, "not true or false"),
        ({"config": "[" * 5000}, "not a YAML table"),
        ({"geometry": "cylinder", "forceID": "Cylinder"}, "only those of sphereSL"),
        ({"nmax": 4}, r"has the shape \(6, 5\), not \(6, 4\)"),
    ],
)
def test_an_exp_file_that_cannot_be_used(tmp_path, write, attributes, complaint):
    with pytest.raises(InputError, match=complaint):
        read_field(write.exp(tmp_path / "c", [({"Time": 0}, THEIRS)], **attributes))


def potential_with(tmp_path, write, table, config, theirs=THEIRS, notes=None, **attributes):
    records = [({"Time": 0, **(notes or {})}, theirs)]
    path = write.exp(tmp_path / "c", records, config=config, **attributes)
    return read_field(path, model_file=table).evaluate(POINTS)[1]


# EXP's rows are (l, m) = (0, 0), (1, 0), (1, 1), (2, 0), (2, 1) and (2, 2).
@pytest.mark.filterwarnings("ignore:.*EVEN_M")
@pytest.mark.parametrize(
    ("config", "rows"),
    [
        ("{NO_L0: true}", [1, 2, 3, 4, 5]),
        ("NO_L1: yes", [0, 3, 4, 5]),
        ("id: sphereSL\nparameters: {rmax: 50, EVEN_L: True}", [0, 3, 4, 5]),
        ("{EVEN_M: on, NO_L1: false} # NO_L0: true", [0, 1, 3, 5]),
        ("{M0_ONLY: true, dtime: 0}", [0, 1, 3]),
    ],
)
def test_terms_that_exp_switches_off(tmp_path, write, table, config, rows):
    left = THEIRS * np.isin(np.arange(6), rows)[:, None]
    expected = potential_with(tmp_path, write, table, "{numr: 800}", left)
    assert potential_with(tmp_path, write, table, config) == pytest.approx(expected, abs=1e-12)


def test_a_run_of_exp_does_not_turn_its_sphere(tmp_path, write, table):
    notes = {"Rotation": Rotation.from_rotvec([0.3, -1, 0.6]).as_matrix()}
    older = "Sphere SL, model=halo.model"
    found = potential_with(tmp_path, write, table, "{numr: 800}", notes=notes, forceID=older)
    assert found == pytest.approx(exp_potential(POINTS), abs=2e-4 * abs(found).max())


@pytest.mark.parametrize(
    ("keys", "radius"), [("numr: 9", 49.5), ("rmax: 60", 49.5), ("rmax: 2e1", 20), (None, 50)]
)
def test_pyexps_own_file_gives_the_radius(tmp_path, write, table, keys, radius):
    path = write.exp(tmp_path / "c", [({"Time": 0}, THEIRS)], forceID="")
    given = table.with_name("basis.yml")
    given.write_text(f"---\nid: sphereSL\nparameters :\n  modelname: halo.model\n  {keys}\n...")
    with nullcontext() if keys else pytest.warns(HalowakeWarning, match="does not give rmin"):
        (series,) = read_field(path, model_file=given if keys else table).components.values()
    assert series.basis.radius == pytest.approx(radius)


def test_a_turning_basis_is_written_for_exp_as_a_fixed_one(tmp_path):
    basis = bases.clutton_brock(2.0, LMAX, NMAX)
    values = np.random.default_rng(5).normal(size=(1, *basis.shape))
    turn = Rotation.from_rotvec([0.3, -1, 0.6]).as_matrix()
    series = CoefficientSeries(basis, np.zeros(1), values, np.zeros((1, 3)), turn[None])
    write_defining_table(tmp_path / "model", basis)
    write_exp_coefficients(tmp_path / "c", "halo", series, tmp_path / "model")
    expected = basis.field(values[0]).evaluate(POINTS @ turn)[1]
    assert read_field(tmp_path / "c").evaluate(POINTS)[1] == pytest.approx(expected, abs=1e-3)
    with h5py.File(tmp_path / "c") as file:
        assert yaml.safe_load(file.attrs["config"])["parameters"]["cachename"] == "model.cache"


def scf_potential(terms):
    r, total = np.linalg.norm(POINTS, axis=1), 0
    azimuth = np.arctan2(POINTS[:, 1], POINTS[:, 0])
    for n, l, m, c, s in terms:
        radial = r**l / (1 + r) ** (2 * l + 1) * eval_gegenbauer(n, 2 * l + 1.5, (r - 1) / (r + 1))
        angular = c * np.cos(m * azimuth) + s * np.sin(m * azimuth)
        total += radial * lpmv(m, l, POINTS[:, 2] / r) * angular
    return total


@pytest.mark.parametrize(
    ("header", "order"), [("3", range(5)), ("3\nl m n sin cos", [1, 2, 0, 4, 3])]
)
def test_scf_terms_that_are_left_out_are_zero(tmp_path, header, order):
    terms = [(1, 2, 1, 0.3, -0.4), (0, 0, 0, -1, 0), (2, 1, 0, 0.2, 0)]
    np.savetxt(tmp_path / "c", np.array(terms)[:, order], header=header, comments="")
    found = read_field(tmp_path / "c").evaluate(POINTS)[1]
    assert found == pytest.approx(scf_potential(terms), abs=1e-5)


@pytest.mark.parametrize(("lmax", "step"), [(0, 1), (1, 1), (2, 2)])
def test_the_scf_codes_own_series(tmp_path, lmax, step):
    """With a `step` of 2, the odd degrees are zero, as with its option zeroodd."""
    orders = [(n, l, m) for n in range(6) for l in range(lmax + 1) for m in range(l + 1)]
    values = -np.random.default_rng(0).random((len(orders), 2))
    values *= [(l % step == 0, l % step == 0 and m > 0) for _, l, m in orders]
    with (tmp_path / "c").open("w") as file:
        for time in (0, 1):
            np.savetxt(file, (1 + time) * values[:, ::-1], header=f"{time:E}", comments="")
    terms = [(*order, *pair) for order, pair in zip(orders, values, strict=True)]
    found = read_field(tmp_path / "c").evaluate(POINTS, 0.5)[1]
    assert found == pytest.approx(1.5 * scf_potential(terms), abs=1e-4)


def test_coefficients_in_galas_convention_are_not_taken_for_hernquists(tmp_path):
    (tmp_path / "c").write_text("1\n0 0 0 1.0 0.0\n")
    with pytest.warns(HalowakeWarning, match="negative mass"):
        read_field(tmp_path / "c")
    (tmp_path / "c").write_text("# n l m Snlm Tnlm\n0 0 0 1.0 0.0\n")
    with pytest.raises(InputError, match="Snlm"):
        read_field(tmp_path / "c")


def test_the_first_scf_coefficient_is_the_hernquist_sphere(tmp_path):
    (tmp_path / "c").write_text("0 0 0 -2.0 0\n1 0 0 0 0\n")
    expected = -2 / (1 + np.linalg.norm(POINTS, axis=1))
    assert read_field(tmp_path / "c").evaluate(POINTS, 99)[1] == pytest.approx(expected, rel=1e-5)
