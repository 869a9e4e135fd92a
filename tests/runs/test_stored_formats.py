"""Files that this program once wrote stay readable, and damage to them is never read as data."""

import shutil
import tomllib
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from halowake.analysis import SimulationResults, read_member
from halowake.analysis.compare import comparison
from halowake.analysis.figures import sets as figures
from halowake.analysis.results import read_summary
from halowake.basis.series import read_series, whole_series
from halowake.formats.gadget import Snapshot
from halowake.nbody.checkpoint import read_checkpoint, stored_state
from halowake.runs.job.job import Job
from halowake.runs.run_file import load_run
from halowake.runs.tasks.simulate import simulate
from halowake.support import InputError, hdf5, journal

STORED = Path(__file__).parents[1] / "fixtures/format-1"
IN_PIECES = STORED.with_name("format-2")
JOURNAL = "coefficients.h5.journal"
SNAPSHOT = "snapshots/snapshot_0001.hdf5"


def series_in(folder):
    stored = read_series(folder / "coefficients.h5")
    tables = {name: part.basis.tables() for name, part in stored.components.items()}
    return [stored.times, stored.records, stored.constants, tables, asdict(stored.units)]


def snapshot_in(folder):
    snapshot = Snapshot(folder / SNAPSHOT)
    return [snapshot.time, {name: asdict(snapshot.particles(name)) for name in snapshot.counts}]


def checkpoint_in(folder):
    found = asdict(read_checkpoint(folder / "checkpoint.h5"))
    with stored_state(folder / "checkpoint.h5") as state:
        return [found, state.shared, {key: rows[:] for key, rows in state.rows.items()}]


READERS = {"coefficients.h5": series_in, SNAPSHOT: snapshot_in, "checkpoint.h5": checkpoint_in}


@st.composite
def damaged(draw, raw):
    """Cut short, or with a bit flipped, a stretch zeroed or a stretch lost."""
    random = draw(st.randoms(use_true_random=True))
    at, length = random.randrange(len(raw)), random.choice([1, 8, 512])
    before, after = raw[:at], raw[at + length :]
    flipped = before + bytes([raw[at] ^ 1 << random.randrange(8)]) + raw[at + 1 :]
    zeroed = (before + bytes(length) + after)[: len(raw)]
    return random.choice([before, flipped, flipped, zeroed, before + after])


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """A copy, which a test must leave as it found it."""
    return shutil.copytree(STORED, tmp_path_factory.mktemp("stored") / "run")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(STORED, tmp_path / "run")


def read_instead(scratch, name, raw, reader):
    """None if the reader refuses these bytes, with a message that names the file."""
    (scratch / name).write_bytes(raw)
    try:
        return reader(scratch)
    except InputError as error:
        assert Path(name).name in str(error)
        return None
    finally:
        shutil.copy(STORED / name, scratch / name)


def test_stored_files_agree_with_each_other():
    results = SimulationResults(STORED)
    assert results.times == pytest.approx([0, 0.1, 0.2, 0.3])
    assert results.units.length_kpc == 7
    disk, series = results.snapshots[1].particles("disk"), results.series["disk"]
    assert (len(disk), disk.masses.sum()) == (30, pytest.approx(1))
    expanded = series.basis.coefficients(disk.positions, disk.masses, series.centers[2])
    assert series.coefficients[2] == pytest.approx(expanded, abs=1e-12)
    kinetic = disk.masses @ (disk.velocities**2).sum(axis=1) / 2
    table = np.genfromtxt(STORED / "diagnostics.csv", delimiter=",", names=True, skip_header=1)
    assert table["diskkinetic"][2] == pytest.approx(kinetic, rel=1e-12)
    assert read_summary(STORED)["energy"]["initial"] == table["energy"][0]


def test_stored_pieces_agree_with_the_series_of_a_turning_basis():
    results = SimulationResults(IN_PIECES)
    assert [len(snapshot.files) for snapshot in results.snapshots] == [2, 2]
    disk, series = results.snapshots[1].particles("disk"), results.series["disk"]
    turned = (disk.positions - series.centers[2]) @ series.rotations[2]
    expanded = series.basis.coefficients(turned, disk.masses)
    assert series.coefficients[2] == pytest.approx(expanded, abs=1e-12)


@pytest.mark.filterwarnings("ignore::halowake.support.errors.HalowakeWarning")
@pytest.mark.parametrize("stored", [STORED, IN_PIECES], ids=lambda folder: folder.name)
def test_a_stored_checkpoint_continues_as_it_did(stored, tmp_path, monkeypatch):
    copy = shutil.copytree(stored, tmp_path / "run")
    monkeypatch.setattr(figures, "draw_simulation", lambda results: [])
    simulate(Job("run", copy / "run.toml"), copy, resume=True)
    assert read_summary(copy)["resumes"] == [{"time": 0.2, "ranks": 1}]
    now, then = (SimulationResults(folder).diagnostics for folder in (copy, stored))
    for column, values in then.items():
        assert now[column][:4] == pytest.approx(values, rel=1e-6, abs=1e-9, nan_ok=True), column


@pytest.mark.parametrize("name", READERS)
@settings(max_examples=100)
@given(data=st.data())
def test_a_damaged_hdf5_file_is_refused_or_reads_the_same(scratch, capped, name, data):
    raw = data.draw(damaged((STORED / name).read_bytes()))
    if (found := read_instead(scratch, name, raw, READERS[name])) is not None:
        np.testing.assert_equal(found, READERS[name](STORED))


@given(data=st.data())
def test_a_damaged_journal_is_refused_or_only_ends_sooner(scratch, capped, data):
    raw = data.draw(damaged((STORED / JOURNAL).read_bytes()))
    if (found := read_instead(scratch, JOURNAL, raw, series_in)) is not None:
        times, records, *_ = series_in(STORED)
        count = len(found[0])
        np.testing.assert_equal(
            found[:2], [times[:count], {k: records[k][:count] for k in records}]
        )


@given(data=st.data())
def test_a_damaged_summary_gives_no_traceback(scratch, capped, data):
    """It is text that users may edit, so it has no checksum, and an altered digit passes."""
    raw = data.draw(damaged((STORED / "summary.json").read_bytes()))
    if read_instead(scratch, "summary.json", raw, read_summary) is not None:
        assert raw.rstrip().endswith(b"}")


@pytest.mark.parametrize("name", READERS)
def test_a_newer_hdf5_format_is_refused_by_name(copy, name):
    with h5py.File(copy / name, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=rf"{name} has \w+ format 99.*Upgrade"):
        READERS[name](copy)


def test_a_newer_summary_and_journal_are_refused_by_name(copy, monkeypatch):
    (copy / "summary.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match=r"summary\.json has summary format 99"):
        read_summary(copy)
    with monkeypatch.context() as patch:
        patch.setattr(journal, "FORMAT_VERSION", 99)
        journal.start_journal(copy / JOURNAL, 1, np.dtype(float))
    with pytest.raises(InputError, match="has journal format 99"):
        series_in(copy)


def test_a_file_of_another_kind_is_refused():
    with pytest.raises(InputError, match="not a halowake snapshot"):
        Snapshot(STORED / "checkpoint.h5")


def test_a_whole_series_is_complete_or_absent(copy):
    before = sorted(copy.iterdir())
    with pytest.raises(KeyboardInterrupt), whole_series(copy / "coefficients.h5", {}) as writer:
        writer.append(7.0, {"x": 1.0})
        writer.append(8.0, {"x": 1.0})
        raise KeyboardInterrupt
    assert sorted(copy.iterdir()) == before
    np.testing.assert_equal(series_in(copy), series_in(STORED))


def test_a_stored_member_and_comparison_open_whole():
    folder = STORED.with_name("ensembles-1")
    member = read_member(folder / "member.h5")
    assert load_run(tomllib.loads(member.run)).components["halo"].particles == 200
    assert member.records["components/halo/coefficients"].shape == (9, 9, 2)
    with hdf5.open_hdf5(folder / "comparison.h5", "comparison", comparison.FORMAT_VERSION) as file:
        tracks = hdf5.load(file)
    assert tracks["time"] == pytest.approx(member.records["time"])
    assert tracks["signals/halo l = 2/linear"][-1].any()
