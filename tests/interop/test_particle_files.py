import gzip
import sys
import tracemalloc
from itertools import product

import h5py
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from halowake.formats.reading import Reading
from halowake.ics import ParticleFile, read_particles
from halowake.models import Units
from halowake.support import HalowakeWarning, InputError


def rows_of(path, **reading):
    particles = read_particles(path, **reading)
    return np.c_[particles.masses, particles.positions, particles.velocities]


def everything(types):
    return np.concatenate(list(types.values()))[:, :7]


@pytest.mark.parametrize(
    "form", [*product("<>", ("f4", "f8"), ("u4", "u8"), (False, True))], ids=str
)
def test_gadget_binary_in_every_layout(tmp_path, write, types, form):
    path = write.binary(tmp_path / "snapshot.txt", types, *form)
    path.write_bytes(path.read_bytes() + b"\n")
    assert (rows_of(path) == everything(types)).all()
    assert (rows_of(path, type="stars") == types[4][:, :7]).all()
    file = ParticleFile(path, Reading(type=2))
    assert (file.time, next(file.pieces())[1].ids.tolist()) == (2.5, types[2][:, 7].tolist())


@pytest.mark.parametrize("form", ["binary", "hdf5", "nemo"])
@pytest.mark.parametrize("packed", [False, True])
def test_the_content_decides_and_not_the_name(tmp_path, write, types, form, packed):
    path = getattr(write, form)(tmp_path / "a.csv", everything(types) if form == "nemo" else types)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert (rows_of(path) == everything(types)).all()


@pytest.mark.parametrize(("form", "name"), [("binary", "snap.{}"), ("hdf5", "snap.{}.hdf5")])
def test_a_split_snapshot_with_a_type_missing_from_its_first_file(
    tmp_path, write, types, form, name
):
    parts = [{1: types[1][:5], 2: types[2]}, {1: types[1][5:], 4: types[4]}]
    paths = [
        getattr(write, form)(tmp_path / name.format(i), part, totals=[0, 12, 10, 0, 8, 0], files=2)
        for i, part in enumerate(parts)
    ]
    for path in paths:
        assert (rows_of(path) == everything(types)).all()
    paths[1].unlink()
    with pytest.raises(InputError, match="is missing"):
        read_particles(paths[0])


@pytest.mark.parametrize(
    ("reading", "complaint"),
    [
        ({"type": 3}, r"no particles of type 3\. It has 12 of type 1 \(halo\)"),
        ({"length_kpc": 1}, "give mass_msun and velocity_kms too"),
        ({"around": (1, 2, 3)}, "give its radius"),
        ({"around": (900, 0, 0), "radius": 1}, "no such particles within 1 of"),
        ({"align": True}, "finds no disk"),
    ],
)
def test_a_choice_that_cannot_be_met(tmp_path, write, types, reading, complaint):
    with pytest.raises(InputError, match=complaint):
        read_particles(write.hdf5(tmp_path / "a", types), **reading)


def test_hdf5_data_that_were_never_written_are_not_zeros(tmp_path, write, types):
    with h5py.File(write.hdf5(tmp_path / "a", types), "a") as file:
        del file["PartType2/Velocities"]
        file.create_dataset("PartType2/Velocities", (10, 3), float, chunks=(5, 3))[:5] = 1
    with pytest.raises(InputError, match="not written in full"):
        read_particles(tmp_path / "a")


def test_gadgets_units_become_the_runs(tmp_path):
    # A circular orbit at 8 kpc about 1e11 solar masses, with Gadget's G of 43009.
    (tmp_path / "a").write_text(f"10 8 0 0 0 {np.sqrt(43009.17 * 10 / 8)} 0\n")
    gadget = {"length_kpc": 1, "mass_msun": 1e10, "velocity_kms": 1}
    m, x, *_, v, _ = rows_of(tmp_path / "a", units=Units(4, 5e10), **gadget)[0]
    assert (m, x, v) == pytest.approx((2, 2, 1), rel=1e-6)


def test_a_moving_tilted_galaxy_is_cut_out_and_set_upright(tmp_path, write):
    random = np.random.default_rng(2)
    disk, halo = random.normal(size=(3000, 3)) * [1, 1, 0.05], 4 * random.normal(size=(3000, 3))
    x = np.r_[halo, disk]
    v = np.r_[random.normal(size=(3000, 3)), np.cross([0, 0, 1], disk)]
    turn = Rotation.from_euler("zx", [40, 120], degrees=True)
    rows = np.c_[
        np.ones(6000), turn.apply(x) + np.array([50, 9, 0]), turn.apply(v) + 7, np.arange(6000)
    ]
    other = rows * [1, -1, 1, 1, 1, 1, 1, 1]
    path = write.hdf5(
        tmp_path / "a", {1: np.r_[rows[:3000], other[:3000]], 2: np.r_[other[3000:], rows[3000:]]}
    )
    cut = {"around": (47, 11, 1), "radius": 40, "recenter": True, "align": True}
    found = [read_particles(path, type=kind, **cut) for kind in ("halo", "disk")]
    positions = np.concatenate([part.positions for part in found])
    assert positions[:, 2] == pytest.approx(x[:, 2], abs=0.06)
    assert np.linalg.norm(positions, axis=1) == pytest.approx(np.linalg.norm(x, axis=1), abs=0.1)
    assert found[1].velocities == pytest.approx(np.cross([0, 0, 1], found[1].positions), abs=0.15)


def test_positions_alone_are_read_with_a_warning(tmp_path):
    (tmp_path / "a").write_text("2\n1 2 3\n-4 5 6\n")
    with pytest.warns(HalowakeWarning) as caught:
        assert rows_of(tmp_path / "a").tolist() == [
            [0.5, 1, 2, 3, 0, 0, 0],
            [0.5, -4, 5, 6, 0, 0, 0],
        ]
    assert {"no masses", "no velocities"} == {
        str(warning.message).split("holds ")[1].split(".")[0] for warning in caught
    }


def test_long_text_is_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr("halowake.formats.stored.ROWS_AT_ONCE", 1000)
    monkeypatch.setattr("halowake.formats.particle_file._MOST_SAMPLED", 1000)
    rows = np.random.default_rng(3).random((60_000, 7)).round(6)
    np.savetxt(tmp_path / "a", rows, "%.6f", header="m x y z vx vy vz")
    tracemalloc.start()
    file = ParticleFile(tmp_path / "a")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < rows.nbytes / 2
    assert (file.particles().velocities == rows[:, 4:]).all()
    with (tmp_path / "a").open("a") as text:
        text.write("\n1 2 3\n")
    with pytest.raises(InputError, match="line 60003: 3 columns"):
        ParticleFile(tmp_path / "a")


def test_each_rank_keeps_its_share(tmp_path, write, types, launch):
    path = write.binary(tmp_path / "a", types)
    script = (
        "import numpy, halowake.formats.stored as stored, halowake.support.mpi as mpi\n"
        "stored.ROWS_AT_ONCE, world = 4, mpi.launched_world()\n"
        "from halowake.ics import ParticleFile\n"
        f"mine = world.from_root(lambda: ParticleFile({str(path)!r})).particles(world)\n"
        "numpy.save(f'from{mine.first}', numpy.c_[mine.masses, mine.positions, mine.velocities])"
    )
    result = launch(sys.executable, "-c", script, ranks=3, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    for first in (0, 10, 20):
        assert (np.load(tmp_path / f"from{first}.npy") == everything(types)[first:][:10]).all()
