"""Names and units above a table, in the ways that astronomers write them."""

import gzip
import warnings
from time import process_time

import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table
from hypothesis import given
from hypothesis import strategies as st

from halowake.ics import read_particles
from halowake.models import TableModel, TabulatedPath, Units
from halowake.models.table import DENSITY_TABLE, read_columns
from halowake.support import HalowakeWarning, InputError
from halowake.support.headings import read_header

pytestmark = pytest.mark.filterwarnings("error::halowake.support.HalowakeWarning")

# In these units, one unit of velocity is 207.386 km/s and one of time 47.1483 Myr.
UNITS, KMS, MYR = Units(10.0, 1e11), 207.3865297, 47.14829513
R = np.geomspace(0.01, 30, 60)
RHO = 3 / (4 * np.pi) * (1 + R**2) ** -2.5
T = np.linspace(0, 20, 41)
PATH, SPEED = np.c_[6 - T / 4, 1 + T / 10, 2 + 0 * T], np.tile([-0.25, 0.1, 0], (41, 1))
BODIES = np.c_[np.full(12, 0.01), np.random.default_rng(0).normal(size=(12, 6))]
PHYSICAL = BODIES * [1e11, 10, 10, 10, KMS, KMS, KMS]


@pytest.fixture
def saved(tmp_path):
    def save(rows, header="", **options):
        np.savetxt(tmp_path / "table", rows, header=header, encoding="utf-8", **options)
        return tmp_path / "table"

    return save


def bodies_in(path, units=UNITS, **reading):
    found = read_particles(path, units, **reading)
    return np.c_[found.masses, found.positions, found.velocities]


@pytest.mark.parametrize(
    ("header", "length", "density"),
    [
        ("r[kpc] rho[Msun/kpc^3]", 10, 1e8),
        ("Radius (kpc)   Density (M_sun / pc^3)", 10, 0.1),
        ("r [pc], rho(r) [Msol pc^-3]", 1e4, 0.1),
        ("r/Mpc rho/(10^10 Msun/kpc^3)", 0.01, 0.01),
        ("r_kpc\trho_Msun_kpc3", 10, 1e8),
        ("R_KPC RHO_MSUN_PER_PC3", 10, 0.1),
        ("radius in kpc; mass density in solar masses/kpc**3", 10, 1e8),
        (r"$r$ [kpc] | $\rho$ [$M_\odot$ kpc$^{-3}$]", 10, 1e8),
        ("r [kpc] ρ [M☉ kpc⁻³]", 10, 1e8),
        ('"r (kpc)" "rho (1e10 Msun/kpc3)"', 10, 0.01),
        ("r [kpc] rho [GeV/cm^3]", 10, 3.796554),
        ("r [kpc] rho [g/cm^3]", 10, 6.767905e-24),
        ("r rho\nkpc Msun/kpc^3", 10, 1e8),
        ("r rho\n[kpc] [Msun kpc^-3]\n--- ---", 10, 1e8),
        ("units: kpc, 1e10 Msun/kpc^3\nr rho", 10, 0.01),
        ("A halo with r_s = 20 kpc\ncolumns: r[kpc] rho[Msun/kpc^3]", 10, 1e8),
        ("Column 1: radius (kpc)\nColumn 2: density (Msun/kpc^3)", 10, 1e8),
        ("1 r [kpc]\n2 rho [Msun/kpc^3]", 10, 1e8),
        ("1) = r   2) = rho", 1, 1),
        ("r(1) rho(2)", 1, 1),
        ("r [code units] rho [code units]", 1, 1),
        ("Plummer sphere r rho", 1, 1),
    ],
)
def test_a_density_table_in_any_spelling(saved, header, length, density):
    columns = read_columns(saved(np.c_[length * R, density * RHO], header), UNITS)
    assert columns["r"] == pytest.approx(R)
    assert columns["density"] == pytest.approx(RHO, rel=1e-5)


def test_mass_and_potential_are_checked_in_their_own_units(saved):
    mass, potential = R**3 * (1 + R**2) ** -1.5, -((1 + R**2) ** -0.5)
    header = "M(<r) [Msun]  r [kpc]  Phi [(km/s)^2]  rho [Msun/pc^3]  v_c [km/s]"
    rows = np.c_[1e11 * mass, 10 * R, KMS**2 * potential, RHO / 10, R]
    assert read_columns(saved(rows, header), UNITS)["potential"] == pytest.approx(potential)
    assert TableModel.read(saved(rows, header), UNITS).mass == pytest.approx(1, rel=3e-3)
    with pytest.raises(InputError, match="the mass column has"):
        TableModel.read(saved(rows, header.replace("[Msun]", "[1e10 Msun]")), UNITS)


@pytest.mark.parametrize(
    ("header", "complaint"),
    [
        ("R Sigma", "'R', 'Sigma'.* must hold the density"),
        ("R surface density", "surface density"),
        ("radius, number density", "number density"),
        ("r v_circ", "v_circ"),
        ("r M(<r)", "must hold the density"),
        ("r rho_mean", "rho_mean"),
        ("log10(r) log10(rho)", "log10"),
        ("r log_rho", "log_rho"),
        ("r[kpc] rho[Msun/kpc^2]", r"'Msun/kpc\^2' of the density is not a known unit"),
        ("r[arcsec] rho[Msun/kpc^3]", "'arcsec' of the radius"),
        ("r/r_s rho", "'r_s' of the radius"),
        ("r[kpc/h] rho[Msun/kpc^3]", "holds h"),
        ("r_ckpc rho_Msun_kpc3", "comoving"),
        ("r[kpc] rho", "give no unit to the density"),
        ("r rho mass", "each of the 2 columns"),
    ],
)
def test_a_header_that_contradicts_a_density_table(saved, header, complaint):
    with pytest.raises(InputError, match=complaint):
        read_columns(saved(np.c_[R, RHO], header), UNITS)


@pytest.mark.parametrize(
    ("header", "length", "density", "told"),
    [
        ("", 1, 1, "column 1 for the radius, column 2 for the density, with no units"),
        ("Density profile", 1, 1, "column 2 for the density"),
        ("r rho_dm", 1, 1, "'rho_dm' for the density"),
        ("kpc Msun/pc^3", 10, 0.1, r"column 2 for the density in Msun/pc\^3"),
        ("lengths in kpc, masses in 1e10 Msun\nr rho", 10, 0.01, "'r' for the radius in kpc"),
        ("a halo of scale 20 kpc\nr rho", 1, 1, "mention 20 kpc.*as they stand"),
    ],
)
def test_a_guess_is_told(saved, header, length, density, told):
    with pytest.warns(HalowakeWarning, match=told):
        columns = read_columns(saved(np.c_[length * R, density * RHO], header), UNITS)
    assert columns["density"] == pytest.approx(RHO)


def test_without_the_runs_units_a_table_keeps_its_own(saved):
    with pytest.warns(HalowakeWarning, match=r"length_kpc = 1 and mass_msun = 1e\+09"):
        columns = read_columns(saved(np.c_[R, RHO], "r[kpc] rho[Msun/pc^3]"))
    assert columns["density"] == pytest.approx(RHO)


def test_an_unnamed_column_that_grows_is_no_density(saved):
    with pytest.raises(InputError, match="grows outward"):
        read_columns(saved(np.c_[R, R * (1 + R**2) ** -0.75]))


def test_two_columns_that_fit_equally_are_refused(saved):
    with pytest.raises(InputError, match="both 'rho_dm' and 'rho_stars'"):
        read_columns(saved(np.c_[R, RHO, RHO], "r rho_dm rho_stars"))


@pytest.mark.parametrize(
    ("header", "order", "factors"),
    [
        ("m[Msun] x[kpc] y[kpc] z[pc] vx[km/s] vy[km/s] vz[m/s]", 0, [1, 1, 1, 1e3, 1, 1, 1e3]),
        ("x,y,z [kpc]  vx,vy,vz [km s^-1]  mass [1e10 Msun]", -1, [1e-10, 1, 1, 1, 1, 1, 1]),
        ("pos_x pos_y pos_z vel_x vel_y vel_z m\nkpc kpc kpc km/s km/s km/s Msun", -1, 1),
        ("m_Msun x_kpc y_kpc z_kpc v_x_kms v_y_km_s vz_km/s", 0, 1),
    ],
)
def test_particles_with_units(saved, header, order, factors):
    path = saved(np.roll(PHYSICAL * factors, order, axis=1), header)
    assert bodies_in(path) == pytest.approx(BODIES)


def test_stated_and_given_units_are_applied_once(saved):
    path = saved(PHYSICAL, "m[Msun] x[kpc] y z vx[km/s] vy vz")
    assert bodies_in(path, length_kpc=1, mass_msun=1, velocity_kms=1) == pytest.approx(BODIES)
    with pytest.warns(HalowakeWarning, match="only the given factors"):
        found = bodies_in(path, length_scale=0.1, mass_scale=1e-11, velocity_scale=1 / KMS)
    assert found == pytest.approx(BODIES)
    assert (
        len(bodies_in(path, radius="15 kpc"))
        == (np.linalg.norm(BODIES[:, 1:4], axis=1) < 1.5).sum()
    )
    with pytest.raises(InputError, match="no unit to the mass"):
        bodies_in(saved(PHYSICAL, "m x[kpc] y z vx[km/s] vy vz"))


def test_an_internal_energy_is_not_a_velocity(saved):
    path = saved(np.c_[1 + BODIES[:, 0], BODIES], "u m x y z vx vy vz")
    assert (bodies_in(path) == BODIES).all()


@pytest.mark.parametrize(
    ("rows", "header", "complaint"),
    [
        (np.c_[7 + 13 * np.arange(12), BODIES[:, 1:]], "", "as IDs are"),
        (np.c_[7 + 13 * np.arange(12), BODIES[:, 1:]], "12 0 0", "as IDs are"),
        (np.c_[BODIES[:, 1:4] + 50, BODIES[:, 0], BODIES[:, 4:]], "", "a later column"),
        (BODIES, "m x y z acc_x acc_y acc_z", "no column named vx"),
        (BODIES, "m ra dec distance pmra pmdec rv", "no column named x"),
    ],
)
def test_columns_that_are_not_particles(saved, rows, header, complaint):
    with pytest.raises(InputError, match=complaint):
        read_particles(saved(rows, header, comments=""))


@pytest.mark.parametrize(
    ("header", "start"),
    [
        ("Lookback time [Gyr] x [kpc] y [kpc] z [kpc]", 20 * MYR / 1e3),
        ("lookback time x y z\nGyr kpc kpc kpc", f"{20 * MYR} Myr"),
        ("t_lookback_Gyr,x_kpc,y_kpc,z_kpc", 20 * MYR * u.Myr),
    ],
)
def test_a_lookback_time_counts_down(saved, header, start):
    rows = np.c_[(20 - T) * MYR / 1e3, 10 * PATH][::-1]
    path = TabulatedPath.read(saved(rows, header), UNITS, start)
    assert path.position(T[:-1]) == pytest.approx(PATH[:-1])


@pytest.mark.parametrize(
    "header", ["redshift x y z", "age x y z", "time since infall, x, y, z", "t R phi z"]
)
def test_a_path_needs_a_time_and_three_coordinates(saved, header):
    with pytest.raises(InputError, match="no column named"):
        TabulatedPath.read(saved(np.c_[T, PATH], header))


def test_velocities_check_a_path(saved):
    header = "time,x,y,z,vx,vy,vz"
    path = TabulatedPath.read(saved(np.c_[T, PATH, SPEED], header, delimiter=",", comments=""))
    assert path.position(T) == pytest.approx(PATH)
    with pytest.raises(InputError, match="name it lookback"):
        TabulatedPath.read(saved(np.c_[T, PATH, -SPEED]))
    with pytest.warns(HalowakeWarning, match="their size is 207 times"):
        TabulatedPath.read(saved(np.c_[T, PATH, KMS * SPEED], header))


@pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")
@pytest.mark.parametrize(
    "form", ["ascii.ecsv", "fits", "votable", "ascii.ipac", "ascii.mrt", "hdf5"]
)
def test_the_formats_that_astropy_writes(tmp_path, form):
    table = Table({"kind": ["a b"] * len(R), "rho": RHO / 10, "r": 10 * R})
    table["rho"].unit, table["r"].unit = u.Msun / u.pc**3, u.kpc
    options = {"path": "data", "serialize_meta": True} if form == "hdf5" else {}
    table.write(tmp_path / "a", format=form, **options)
    (tmp_path / "b").write_bytes(gzip.compress((tmp_path / "a").read_bytes()))
    for name in "ab":
        assert read_columns(tmp_path / name, UNITS)["density"] == pytest.approx(RHO, rel=1e-5)


def test_a_fits_table_of_vectors(tmp_path):
    columns = {"pos": PHYSICAL[:, 1:4] * u.kpc, "vel": PHYSICAL[:, 4:] * u.km / u.s}
    table = QTable(columns | {"mass": PHYSICAL[:, 0] * u.Msun})
    table.write(tmp_path / "a", format="fits")
    assert bodies_in(tmp_path / "a") == pytest.approx(BODIES)
    (tmp_path / "cut").write_bytes((tmp_path / "a").read_bytes()[:5900])
    with pytest.raises(InputError, match="FITS"):
        bodies_in(tmp_path / "cut")


def test_a_missing_value_is_not_read_as_its_filler(tmp_path):
    Table({"r": R, "rho": MaskedColumn(RHO, mask=R == R[4])}).write(tmp_path / "a.ecsv")
    with pytest.raises(InputError, match="row 5: a value is NaN"):
        read_columns(tmp_path / "a.ecsv")


PARTS = [
    "r",
    "rho",
    " ",
    "kpc",
    "Msun",
    "[",
    "]",
    "(",
    ")",
    "/",
    "_",
    ",",
    "1",
    "2",
    "^",
    "-3",
    "\n",
]


@given(st.lists(st.sampled_from([*PARTS, "in", ":", '"', "units", "\t", "1e10"]), max_size=25))
def test_any_header_gives_numbers_or_a_message(tmp_path_factory, parts):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    np.savetxt(path, np.c_[R, RHO][:5], header="".join(parts))
    with warnings.catch_warnings(action="ignore", category=HalowakeWarning):
        try:
            assert np.isfinite(read_columns(path, UNITS)["density"]).all()
        except InputError as error:
            assert str(path) in str(error)


@pytest.mark.parametrize("part", ["(", "[", "a ", "1", "1 ", "kpc/", '"', " ", "a_", "in ", "(a"])
def test_a_long_and_senseless_line_takes_no_time(part):
    began = process_time()
    assert not read_header([part * 100_000] * 3, 2, DENSITY_TABLE.vocabulary).headings
    assert process_time() - began < 3
