"""Cut or alter a file of each format, and read it in a process of limited memory and time."""

import gzip
import multiprocessing
import resource
import sys
import traceback
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from halowake.formats.particle_output import write_gadget
from halowake.ics import ParticleFile, read_field, read_particles
from halowake.models import TableModel, TabulatedPath
from halowake.support import HalowakeWarning, InputError

SECONDS, SPARE_BYTES = 20, 1 << 29
pytestmark = [
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
    pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="the memory cap needs Linux"),
]


def particles(path):
    found = read_particles(path)
    return np.c_[found.masses, found.positions, found.velocities]


def densities(path):
    return TableModel.read(path).density(np.geomspace(3e-4, 49.9, 150))[:, None]


def places(path):
    return TabulatedPath.read(path).position(np.arange(20.0))


def coefficients(path):
    table = path.with_name("table") if path.read_bytes().startswith(b"\x89HDF") else None
    (series,) = read_field(path, model_file=table).components.values()
    return series.coefficients.reshape(-1, 1)


# The reader, and how many rows of its result one changed byte may change unnoticed: those of one
# value, of a type whose mass is in the header, or of a spline about one row. None where a changed
# byte can move the data: HDF5 has no checksums unless its writer asks for them.
FORMATS = {
    "exp text": (particles, 1),
    "csv": (particles, 1),
    "utf-16": (particles, 1),
    "nemo": (particles, 1),
    "gadget 1": (particles, 12),
    "gadget 2": (particles, 12),
    "gadget hdf5": (particles, None),
    "our snapshot": (particles, 0),
    "gzip": (particles, 0),
    "model table": (densities, 30),
    "path table": (places, 1),
    "scf coefficients": (coefficients, 1),
    "exp coefficients": (coefficients, None),
}


def make_samples(folder, write, types):
    rows, random = np.concatenate(list(types.values()))[:, :7], np.random.default_rng(0)

    def text(name, values, header, **options):
        np.savetxt(folder / name, values, "%.9e", header=header, comments="", **options)

    text("exp text", rows, "30 0 0")
    text("csv", np.roll(rows, -1, axis=1), "30\nx,y,z,vx,vy,vz,mass", delimiter=",")
    text("utf-16", rows, "30 0.0", encoding="utf-16")
    write.nemo(folder / "nemo", rows)
    write.binary(folder / "gadget 1", types, ">")
    write.binary(folder / "gadget 2", types, "<", "f8", "u8", labels=True)
    write.hdf5(folder / "gadget hdf5", types)
    write_gadget(folder / "our snapshot", ParticleFile(folder / "gadget 1"))
    (folder / "gzip").write_bytes(gzip.compress((folder / "gadget 1").read_bytes(), mtime=0))
    write.hernquist_table(folder / "model table", 150)
    write.hernquist_table(folder / "table")
    t = np.arange(20.0)
    text("path table", np.c_[t, 9 + t, 5 - t, t / 2], "20")
    orders = [(0, l, m) for l in range(3) for m in range(l + 1)]
    text("scf coefficients", np.c_[orders, random.normal(size=(6, 2))], "6")
    write.exp(folder / "exp coefficients", [({"Time": t}, np.full((3, 2), 1 + 2j)) for t in (0, 1)])
    return {name: (folder / name, read(folder / name)) for name, (read, _) in FORMATS.items()}


@pytest.fixture(scope="module")
def samples(tmp_path_factory, write, types):
    return make_samples(tmp_path_factory.mktemp("samples"), write, types)


def read_within_limits(read, path):
    """The values, or None if the reader refuses or warns."""

    def child():
        sys.modules["pynbody"] = None  # it is slow to load, and its reading is not ours to test
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_BYTES,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("error", RuntimeWarning)
                warnings.simplefilter("always", HalowakeWarning)
                values = read(path)
            sender.send(None if caught else values)
        except InputError:
            sender.send(None)
        except Exception:
            sender.send(traceback.format_exc())

    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    sender.close()
    try:
        assert receiver.poll(10 * SECONDS), "the reader hangs"
        outcome = receiver.recv()  # an EOFError here is a crash, or the end of its CPU time
    finally:
        process.kill()
        process.join()
    assert not isinstance(outcome, str), outcome
    return outcome


def check_damage(name, sample, position, replacement):
    """With no replacement for the byte at `position`, the file ends there."""
    (path, expected), (read, allowed) = sample, FORMATS[name]
    whole, damaged = path.read_bytes(), path.with_name("damaged")
    rest = b"" if replacement is None else bytes([replacement]) + whole[position + 1 :]
    damaged.write_bytes(whole[:position] + rest)
    found = read_within_limits(read, damaged)
    if found is None:
        return
    assert found.shape == expected.shape
    assert np.isfinite(found).all()
    if replacement is None or allowed is not None:
        changed = ~np.isclose(found, expected, rtol=1e-6, atol=1e-9).all(axis=1)
        assert changed.sum() <= (0 if replacement is None else allowed)


@pytest.mark.parametrize("name", FORMATS)
@settings(max_examples=20)
@given(data=st.data())
def test_damage_is_refused_or_stays_local(samples, name, data):
    size = samples[name][0].stat().st_size
    anywhere = st.randoms(use_true_random=True).map(lambda random: random.randrange(size))
    position = data.draw(anywhere | st.integers(0, 80) | st.integers(size - 20, size - 1))
    replacement = data.draw(st.none() | st.integers(0, 255) | st.sampled_from(b"09 \n,;.-e#"))
    check_damage(name, samples[name], position, replacement)


def test_a_damaged_heap_does_not_hang_the_hdf5_library(samples):
    sample = samples["exp coefficients"]
    first_size = sample[0].read_bytes().index(b"GCOL") + 24
    check_damage("exp coefficients", sample, first_size + 1, 8)
