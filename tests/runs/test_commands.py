import json

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from halowake.analysis import SimulationResults
from halowake.runs import load
from halowake.runs.cli import app
from halowake.support import InputError

QUICK = [
    "--set=components.halo.particles=2000",
    "--set=components.disk.particles=6000",
    "--set=components.disk.basis={nmax=8,vertical=4,mmax=2}",
    "--set=components.disk.df={energies=20,min_q=1.5}",
    "--set=components.disk.tilt=2",
    "--set=time.end=1",
    "--set=precision=double",
    "--set=output={snapshot_every=0.5,coefficients_every=0.1}",
]


def halowake(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "my $results"
    result = halowake("run", "weinberg98-thin", *QUICK, "-o", folder)
    assert result.exit_code == 0, result.output
    return folder


def test_snapshots_are_gadget_files(finished):
    paths = sorted((finished / "snapshots").iterdir())
    assert [path.name for path in paths] == [f"snapshot_000{i}.hdf5" for i in range(3)]
    with h5py.File(paths[1]) as file:
        assert file["Header"].attrs["Time"] == 0.5
        assert file["Header"].attrs["NumPart_Total"].tolist() == [0, 2000, 6000, 0, 0, 0]
        assert file["PartType2/Coordinates"].dtype == np.float64
        assert file["PartType1/Masses"][()].sum() == pytest.approx(10)
        assert file["PartType2/ParticleIDs"][()].tolist() == list(range(2001, 8001))


def test_stored_series_and_diagnostics_describe_the_snapshots(finished):
    results = SimulationResults(finished)
    assert results.times == pytest.approx(np.linspace(0, 1, 11))
    assert results.units.length_kpc == 7
    for name, series in results.series.items():
        particles = results.snapshots[1].particles(name)
        positions = series.frame(5).local(particles.positions)
        expected = series.basis.coefficients(positions, particles.masses)
        assert series.coefficients[5] == pytest.approx(expected, abs=1e-12)
        kinetic = particles.masses @ (particles.velocities**2).sum(axis=1) / 2
        assert results.diagnostics[f"{name}.kinetic"][5] == pytest.approx(kinetic, rel=1e-12)
        spin = particles.masses @ np.cross(particles.positions, particles.velocities)
        found = [results.diagnostics[f"{name}.angular_momentum_{axis}"][5] for axis in "xyz"]
        assert found == pytest.approx(spin, abs=1e-12)


def test_summary_reports_the_tilt_and_lists_the_figures(finished):
    summary = json.loads((finished / "summary.json").read_text())
    disk = summary["components"]["disk"]["disk"]
    assert disk["tilt"] == pytest.approx(2, abs=0.4)
    assert disk["node"] == pytest.approx(0, abs=12)
    assert not summary["energy"]["conserved"]
    names = {"disk-views", "disk-warp", "halo-wake", "power", "diagnostics"}
    assert set(summary["figures"]) == {f"figures/{name}.png" for name in names}
    assert all((finished / name).read_bytes().startswith(b"\x89PNG") for name in summary["figures"])


def test_ics_from_the_resolved_run_file_are_the_first_snapshot(finished, tmp_path):
    assert halowake("ics", finished / "run.toml", "-o", tmp_path).exit_code == 0
    name = "snapshots/snapshot_0000.hdf5"
    with h5py.File(finished / name) as first, h5py.File(tmp_path / name) as second:
        for key in ("PartType1/Coordinates", "PartType2/Velocities"):
            assert np.array_equal(first[key], second[key])


def test_results_are_replaced_only_on_request(tmp_path):
    tiny = ["king-halo", "--set=components.halo.particles=50", "--set=time.end=0.3", "-o", tmp_path]
    assert halowake("check", *tiny).exit_code == 0
    assert halowake("run", *tiny, "--set=output.snapshot_every=0.1").exit_code == 0
    (tmp_path / "figures/mine.png").write_text("mine")
    refused = halowake("run", *tiny)
    assert refused.exit_code == 2
    assert "--overwrite" in refused.output
    assert len(list((tmp_path / "snapshots").iterdir())) == 4
    assert halowake("run", *tiny, "--overwrite").exit_code == 0
    assert len(list((tmp_path / "snapshots").iterdir())) == 2
    assert (tmp_path / "figures/mine.png").read_text() == "mine"


def test_a_newer_format_is_refused(finished, tmp_path):
    (tmp_path / "coefficients.h5").write_bytes((finished / "coefficients.h5").read_bytes())
    with h5py.File(tmp_path / "coefficients.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        SimulationResults(tmp_path)


def test_init_then_check(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "weinberg98" in halowake("init").output
    assert halowake("init", "weinberg98").exit_code == 0
    assert halowake("init", "weinberg98").exit_code == 2
    assert "Did you mean 'weinberg98'" in halowake("init", "weinberg").output
    result = halowake("check", "weinberg98.toml", "--set", "time.step=2", "-o", "checked")
    assert result.exit_code == 0
    summary = json.loads((tmp_path / "checked/summary.json").read_text())
    assert summary["components"]["disk"]["disk"]["least_q"] == pytest.approx(1.8, rel=0.01)
    assert summary["satellite"]["radial_period"] == pytest.approx(58.51, abs=0.01)
    assert summary["warnings"][0].startswith("time.step")


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("time=", "time is missing"),
        ("components.halo.particles=", "components.halo.particles is missing"),
        ("components.halo.particles=1e12", "TB on this host"),
        ("components.disk.model.sigma_z=", "needs a thickness"),
        ("components.halo.feels=[satellite]", "nothing binds it"),
    ],
)
def test_what_cannot_be_simulated_is_refused(tmp_path, setting, complaint):
    result = halowake("run", "weinberg98-thin", *QUICK, "--set", setting, "-o", tmp_path / "out")
    assert result.exit_code == 2
    assert complaint in result.output
    assert not (tmp_path / "out").exists()


def test_hernquists_sample_input_stays_in_equilibrium(reference_data, tmp_path):
    (tmp_path / "scf.toml").write_text(
        f"[components.sphere]\nfile = '{reference_data / 'SCFBI'}'\n"
        'basis = { kind = "hernquist-ostriker", scale = 1.0, lmax = 4, nmax = 7 }\n'
        "[time]\nstep = 0.01\nend = 50\n[output]\nsnapshot_every = 5\n"
    )
    assert halowake("run", tmp_path / "scf.toml", "-o", tmp_path / "out").exit_code == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    radii, results = summary["components"]["sphere"]["lagrangian_radii"], load(tmp_path / "out")
    assert radii["last"][1:] == pytest.approx(radii["first"][1:], rel=0.15)
    # The innermost radius holds 102 particles and fluctuates by about 10%, so it is averaged.
    first, *later = (
        np.sort(np.linalg.norm(snapshot.particles("sphere").positions, axis=1))[101]
        for snapshot in results.snapshots
    )
    assert np.mean(later) == pytest.approx(first, rel=0.15)
    assert summary["energy"]["largest_change"] < 1e-3
    virial = results.diagnostics["sphere.virial_ratio"]
    assert virial.mean() == pytest.approx(1, abs=0.02)
