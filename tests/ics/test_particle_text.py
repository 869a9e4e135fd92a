import numpy as np
import pytest

from halowake.ics import read_particles
from halowake.support import InputError

ROWS = np.array([[0.25, 1, -2, 3, -4, 5, 6], [0.75, -7, 8, 9, 10, -11, 12.5]])
INDEX, EXTRA = np.array([1, 2]), np.array([0.5, 0.25])
FORMS = {
    "bare": ("", ROWS),
    "hernquist": ("2 0.0", ROWS),
    "exp": ("2 0 0", ROWS),
    "exp with an index": ("2 0 0", np.c_[INDEX, ROWS]),
    "exp with an attribute": ("2 0 1", np.c_[ROWS, EXTRA]),
    "exp with both": ("2 1 1", np.c_[INDEX, ROWS, INDEX, EXTRA]),
    "mass last": ("# x y z vx vy vz m", np.roll(ROWS, -1, axis=1)),
    "units and an id": (
        "ID, X [kpc], Y, Z, V_x, V_y, V_z, Mass",
        np.c_[INDEX, np.roll(ROWS, -1, 1)],
    ),
}


def read_particle_text(path):
    particles = read_particles(path)
    return np.c_[particles.masses, particles.positions, particles.velocities]


def write(folder, header, rows):
    np.savetxt(folder / "bodies", rows, header=header, comments="")
    return folder / "bodies"


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(tmp_path, form):
    assert (read_particle_text(write(tmp_path, *FORMS[form])) == ROWS).all()


@pytest.mark.parametrize(
    ("header", "rows", "complaint"),
    [
        ("3 0.0", ROWS, "promises 3 rows but 2 follow"),
        ("", np.c_[ROWS, EXTRA], "Name the columns"),
        ("", np.roll(ROWS, -1, axis=1), "line 2: the mass is negative"),
        ("# m x y z vx vy speed", ROWS, "no column named vz"),
        ("", ROWS[:, :6], "cannot tell which of the 6 columns"),
    ],
)
def test_ambiguity_is_refused(tmp_path, header, rows, complaint):
    with pytest.raises(InputError, match=complaint):
        read_particle_text(write(tmp_path, header, rows))


def test_a_column_that_is_not_needed_may_hold_words(tmp_path):
    lines = [f"{kind},{','.join(map(str, row))}" for kind, row in zip("7a", ROWS, strict=True)]
    (tmp_path / "bodies").write_text("\n".join(["kind,m,x,y,z,vx,vy,vz", *lines, ""]))
    assert (read_particle_text(tmp_path / "bodies") == ROWS).all()
