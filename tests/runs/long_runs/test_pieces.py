"""Large runs write side by side. Here "large" is lowered to 100 particles a piece."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from halowake.analysis import SimulationResults
from halowake.formats.gadget import Snapshot, write_snapshot
from halowake.formats.particles import Particles
from halowake.ics import read_particles
from halowake.support import InputError

# The two tracers leave a piece without any.
SETTINGS = [
    "precision=double",
    "time.levels=2",
    "units={length_kpc=2,mass_msun=1e10}",
    "components={halo={model={kind='plummer'},basis={kind='clutton-brock',lmax=2,nmax=4},"
    "particles=301},tracers={model={kind='plummer'},particles=2,basis='none',feels=['halo']}}",
]

ON_THREE_RANKS = f"""
import errno
from halowake.support import files, mpi
gadget_writing.FEWEST_IN_A_PIECE = 100

def run(folder, *more):
    return halowake("run", str(top / "sphere.toml"), "-o", folder, *{SETTINGS}, *more)

class Counting:
    def __init__(self, communicator):
        self._inner = communicator
    def __getattr__(self, name):
        return getattr(self._inner, name)
    def Split(self, *arguments):
        return Counting(self._inner.Split(*arguments))
    def Ssend(self, rows, dest):
        sent.append(len(rows))
        self._inner.Ssend(rows, dest)

def rows_sent(*arguments):
    sent.clear()
    assert run(*arguments) == 0
    return sum(world.from_every_rank(sum(sent)))

world._comm, sent = Counting(world._comm), []
found["sent for pieces"] = rows_sent("whole") + rows_sent("half", "time.end=0.25")
for name in ("resumed", "in two", "host0/out", "damaged", "full"):
    copy("half", name)
found["sent to resume"] = rows_sent("resumed", "--resume")

gadget_writing.FEWEST_IN_A_PIECE = 150
found["sent for two pieces"] = rows_sent("in two", "--resume")

gadget_writing.FEWEST_IN_A_PIECE = 100
if world.is_root:
    piece = next(Path("damaged/checkpoint").glob("*.2.hdf5"))
    raw = bytearray(piece.read_bytes())
    from halowake.formats.gadget import Snapshot
    raw[raw.index(Snapshot(piece).particles("halo").positions[-1].tobytes())] ^= 1
    piece.write_bytes(raw)
found["damaged"] = run("damaged", "--resume")

def full(path):
    raise OSError(errno.ENOSPC, "full")

durable = files._make_durable
files._make_durable = full if world.rank == 1 else durable
found["full"] = run("full", "--resume")
files._make_durable = durable

from halowake.ics import ParticleFile

def read_from(path):
    file, passed_on = world.from_root(lambda: ParticleFile(path)), []
    file.pieces = lambda whole=file.pieces: passed_on.append(True) or whole()
    mine = file.particles(world).positions.tolist()
    return sum(world.from_every_rank(mine), []), bool(passed_on)

found["read side by side"] = read_from("whole/snapshots/snapshot_0001.hdf5")
copy("whole", "host1/out")
for host in ("host0", "host1", "host2"):
    copy("whole/snapshots", host + "/input")
for later in Path("whole/snapshots").glob("*0002*") if world.is_root else ():
    shutil.copy(later, "host1/input/" + later.name.replace("0002", "0001"))
world.all_arrive()
go_to_own_disk()
found["read with another file on one host"] = read_from("input/snapshot_0001.hdf5")
found["sent without a shared disk"] = rows_sent("out", "--resume")
"""


@pytest.fixture(scope="module")
def three_ranks(on_ranks, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pieces")
    job, found = on_ranks(ON_THREE_RANKS, 3, folder)
    return folder, job, found[0]


@pytest.fixture
def folder(three_ranks):
    return three_ranks[0]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_no_particle_passes_through_another_rank(three_ranks, assert_alike):
    folder, _, found = three_ranks
    assert found["sent for pieces"] == found["sent to resume"] == 0
    expected = [f"snapshot_000{number}.{piece}.hdf5" for number in range(4) for piece in range(3)]
    assert names(folder / "whole/snapshots") == expected
    assert len(names(folder / "resumed/checkpoint")) == 3
    assert_alike(folder / "resumed", folder / "whole")


def test_neighbors_share_a_piece_that_would_be_too_small(three_ranks, assert_alike):
    folder, _, found = three_ranks
    assert found["sent for two pieces"] > 0
    snapshots = SimulationResults(folder / "in two").snapshots
    assert [len(snapshot.files) for snapshot in snapshots] == [3, 3, 2, 2]
    assert_alike(folder / "in two", folder / "whole")


def test_pieces_hold_what_one_rank_writes_and_resume_on_one_rank(folder, run, assert_alike):
    run("alone", *SETTINGS)
    assert_alike(folder / "whole", "alone", 1e-11)
    shutil.copytree(folder / "half", "out")
    # What a kill leaves while the next snapshot and checkpoint are being written.
    shutil.copy(folder / "whole/snapshots/snapshot_0002.1.hdf5", "out/snapshots")
    shutil.copy(next((folder / "whole/checkpoint").glob("*.1.hdf5")), "out/checkpoint")
    assert len(SimulationResults("out").snapshots) == 2
    run("out", *SETTINGS, "--resume")
    assert_alike("out", "alone", 1e-11)
    assert names(Path("out/snapshots"))[6:] == ["snapshot_0002.hdf5", "snapshot_0003.hdf5"]
    assert not Path("out/checkpoint").exists()


def test_a_kill_during_the_first_checkpoint_leaves_nothing_in_the_way(folder, run):
    shutil.copytree(folder / "half/checkpoint", "out/checkpoint")
    run("out", "time.end=0.1", "--resume")
    assert not Path("out/checkpoint").exists()


def test_overwriting_removes_every_piece(folder, run):
    shutil.copytree(folder / "whole", "out")
    run("out", "time.end=0.1", "--overwrite")
    assert names(Path("out/snapshots")) == ["snapshot_0000.hdf5", "snapshot_0001.hdf5"]
    assert not Path("out/checkpoint").exists()


def test_hosts_without_a_shared_disk_keep_one_file(three_ranks, assert_alike):
    """The second host holds a later copy of the folder, and the third has none."""
    folder, _, found = three_ranks
    assert found["sent without a shared disk"] > 0
    assert_alike(folder / "host0/out", folder / "whole")
    assert names(folder / "host0/out/snapshots")[-1] == "snapshot_0003.hdf5"
    assert names(folder / "host1/out/checkpoint") == names(folder / "whole/checkpoint")
    assert names(folder / "host2") == ["input"]
    assert not list(folder.rglob(".*"))


def test_ranks_read_a_large_input_themselves_only_if_it_is_the_roots(three_ranks):
    folder, _, found = three_ranks
    snapshot = SimulationResults(folder / "whole").snapshots[1]
    expected = [
        row for name in snapshot.counts for row in snapshot.rows(name, "positions").tolist()
    ]
    assert found["read side by side"] == [expected, False]
    assert found["read with another file on one host"] == [expected, True]


def test_trouble_with_one_ranks_piece_is_reported_once(three_ranks, run, assert_alike):
    folder, job, found = three_ranks
    assert (found["damaged"], found["full"]) == (2, 1)
    assert job.stderr.count(".2.hdf5 is damaged") == 1
    assert job.stderr.count(".1.hdf5: No space left") == job.stderr.count("add --resume") == 1
    assert names(folder / "full/checkpoint") == names(folder / "half/checkpoint")


@pytest.mark.parametrize(("stand_in", "complaint"), [(None, "missing"), ("whole", "not belong")])
def test_a_lost_or_foreign_piece_is_named(folder, run, stand_in, complaint):
    shutil.copytree(folder / "half", "out")
    (piece := next(Path("out/checkpoint").glob("*.1.hdf5"))).unlink()
    if stand_in:
        shutil.copy(next((folder / stand_in / "checkpoint").glob("*.1.hdf5")), piece)
    output = run("out", *SETTINGS, "--resume", status=2)
    assert piece.name in output
    assert complaint in output


def test_any_name_of_a_split_snapshot_opens_all_of_it(folder):
    whole = SimulationResults(folder / "whole").snapshots[1].particles("halo")
    for name in ("snapshot_0001.hdf5", "snapshot_0001.2.hdf5"):
        snapshot = Snapshot(folder / "whole/snapshots" / name)
        assert snapshot.counts == {"halo": 301, "tracers": 2}
        across = snapshot.particles("halo", 90, 210)
        assert np.array_equal(across.positions, whole.positions[90:210])
    assert np.array_equal(read_particles(snapshot.path, type=1).velocities, whole.velocities)
    with h5py.File(snapshot.path) as file:  # or an older halowake would take it for the whole
        assert file.attrs["format_version"] == 2


def test_a_snapshot_that_is_replaced_is_not_read_as_the_old_one():
    def write(mass):
        stars = Particles(np.full(2, mass), np.eye(2, 3), np.eye(2, 3))
        return write_snapshot(Path("s.hdf5"), 0.0, {"stars": stars})

    snapshot = Snapshot(write(1.0))
    write(2.0)
    with pytest.raises(InputError, match="has been replaced"):
        snapshot.particles("stars")


def test_components_past_the_fifth_share_its_type():
    parts = {
        f"part{n}": Particles(np.full(n, float(n)), np.full((n, 3), 2.0 * n), np.zeros((n, 3)))
        for n in range(1, 8)
    }
    snapshot = Snapshot(write_snapshot(Path("s.hdf5"), 0.0, parts))
    for name, part in parts.items():
        assert np.array_equal(snapshot.particles(name).positions, part.positions)
    with h5py.File("s.hdf5") as file:
        assert file["Header"].attrs["NumPart_Total"].tolist() == [0, 1, 2, 3, 4, 18]
        assert file["PartType5/ParticleIDs"][:].tolist() == list(range(11, 29))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("pattern", ["snapshots/*3.0.hdf5", "checkpoint/*.0.hdf5"])
def test_pynbody_and_yt_open_the_pieces(folder, pattern):
    pynbody, yt = pytest.importorskip("pynbody"), pytest.importorskip("yt")
    last = SimulationResults(folder / "whole").snapshots[-1]
    expected = np.concatenate([last.particles(name).velocities for name in last.counts])
    first = next(shutil.copytree(folder / "whole", Path("out")).glob(pattern))

    theirs = pynbody.load(str(first).removesuffix(".0.hdf5"))
    assert np.array_equal(np.sort(theirs["iord"]), 1 + np.arange(303))
    assert np.array_equal(theirs["vel"][np.argsort(theirs["iord"])], expected)

    data = yt.load(first, bounding_box=[[-1e4, 1e4]] * 3).all_data()
    order = np.argsort(data["all", "ParticleIDs"].value)
    assert data["all", "Velocities"].to_value("code_velocity")[order] == pytest.approx(
        expected, rel=1e-12
    )
