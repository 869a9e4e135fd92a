import json
import shutil

import pytest
from typer.testing import CliRunner

from halowake.analysis import read_member
from halowake.analysis.results import SimulationResults
from halowake.runs.cli import app
from halowake.runs.run_file import load_run, resolved_text
from halowake.runs.studies.noise_cases import plan_cases

ROUGH = "--set=linear={resonances=4,mesh=0.4}"
HALO = [
    "halo-noise",
    "--set=components.halo.basis={lmax=2,nmax=4,even_l=true}",
    "--set=time={step=1.0,end=16}",
    "--set=noise={seeds=3,predict=false,vary.components.halo.particles=[200,800]}",
]
DISK = [
    "entrainment",
    "--set=components.halo.basis={lmax=2,nmax=6,even_l=true}",
    "--set=components.halo.particles=96000",
    "--set=satellite.ramp=0.2",
    "--set=satellite.scale=1.0",
    "--set=time={step=1.0,end=40}",
    "--set=noise.vary=",
]


def halowake(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


def summary_of(command, *arguments, folder):
    result = halowake(command, *arguments, "-o", folder)
    assert result.exit_code == 0, result.output
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noise")
    return folder, summary_of("noise", *HALO, folder=folder)


@pytest.fixture(scope="module")
def controlled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("entrainment")
    return summary_of("noise", *DISK, ROUGH, "--set=noise.seeds=4", folder=folder)["cases"][0]


def test_without_self_gravity_noise_is_poisson(tmp_path):
    frozen = '--set=components.halo.feels=["halo:equilibrium"]'
    more = "--set=noise.seeds=24", "--set=noise.predict=true"
    summary = summary_of("noise", *HALO, frozen, *more, ROUGH, folder=tmp_path)
    for case in summary["cases"]:
        found = case["components"]["halo"]["harmonics"]["l = 2"]
        level = found["amplification"]
        assert level["value"] == pytest.approx(1, abs=3 * level["error"])
        assert level["error"] < 0.1
        assert found["subsample_power"] == pytest.approx(found["poisson_power"], rel=0.1)
    slope = summary["scalings"][0]["slopes"]["l = 2"]
    assert slope["value"] == pytest.approx(-1, abs=3 * slope["error"])


def test_numbers_do_not_depend_on_the_ranks(small, tmp_path, launch):
    result = launch("halowake", "noise", *HALO, "-o", tmp_path, ranks=4)
    assert result.returncode == 0, result.stderr
    shared = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert shared["ranks"] == 4
    assert (shared["cases"], shared["scalings"]) == (small[1]["cases"], small[1]["scalings"])


def test_an_interrupted_study_runs_only_what_is_missing_or_damaged(small, tmp_path):
    folder = shutil.copytree(small[0], tmp_path / "study")
    assert halowake("noise", *HALO, "-o", folder).exit_code == 2
    (folder / "summary.json").unlink()
    assert halowake("noise", *HALO, "--set=seed=9", "-o", folder).exit_code == 2
    lost, cut, *kept = sorted((folder / "members").iterdir())
    lost.unlink()
    cut.write_bytes(cut.read_bytes()[:3000])
    stamps = [path.stat().st_mtime_ns for path in kept]
    assert summary_of("noise", *HALO, folder=folder)["cases"] == small[1]["cases"]
    assert [path.stat().st_mtime_ns for path in kept] == stamps


def test_a_member_is_the_simulation_that_its_run_file_gives(small, tmp_path):
    member = read_member(next(small[0].glob(small[1]["cases"][1]["members"].replace("*", "2"))))
    (tmp_path / "member.toml").write_text(member.run, encoding="utf-8")
    summary_of("run", tmp_path / "member.toml", folder=tmp_path / "run")
    series = SimulationResults(tmp_path / "run").series["halo"]
    assert member.records["components/halo/coefficients"] == pytest.approx(series.coefficients)


def test_an_unhealthy_member_is_reported(tmp_path):
    summary = summary_of("noise", *HALO, "--set=time={step=12,end=120}", folder=tmp_path)
    assert any("seed" in text and "energy has changed" in text for text in summary["warnings"])


def test_twins_give_the_warp_of_linear_theory(controlled):
    warp = controlled["components"]["disk"]["warp"]
    for part in ("tilt", "bend"):
        found = warp["paired"]["thin"][part]
        assert found["satellite"]["value"] == pytest.approx(
            warp["predicted"][part]["satellite"], rel=0.25
        )
    assert warp["paired"]["thin"]["tilt"]["orientation"]["alignment"] > 0.9
    assert controlled["entrainment"]["halo wake"]["gain"]["value"] == pytest.approx(1, abs=0.1)


def test_check_advises_the_particles_that_the_study_implies(controlled, tmp_path):
    rows = summary_of("check", *DISK, folder=tmp_path)["noise"]["signals"]
    advice = {row["quantity"]: row for row in rows}
    predicted = controlled["components"]["disk"]["warp"]["predicted"]["tilt"]
    needed = 96_000 * (3 * predicted["noise"] / predicted["satellite"]) ** 2
    assert advice["disk tilt"]["particles_needed"] == pytest.approx(needed, rel=0.1)
    lumps = "--set=components.halo.lumps={fraction=0.5,mass=0.01}"
    lumpy = summary_of("check", *DISK, lumps, folder=tmp_path)
    assert [row["particles_needed"] for row in lumpy["noise"]["signals"]] == [None] * 3
    assert lumpy["components"]["halo"]["particles"] == 96_500


def test_a_simulated_disk_tilts_as_the_thin_one_does(tmp_path):
    small_disk = [
        "--set=components.halo.basis={lmax=2,nmax=6,even_l=true}",
        "--set=components.halo.particles=5000",
        "--set=components.disk.basis={nmax=8,vertical=4,mmax=1}",
        "--set=components.disk.df={energies=20,min_q=1.5}",
        "--set=components.disk.particles=24000",
        "--set=time.end=8",
        "--set=satellite=",
        "--set=noise={seeds=3,predict=false}",
    ]
    summary = summary_of("noise", "warp-noise", *small_disk, folder=tmp_path)
    warp = summary["cases"][0]["components"]["disk"]["warp"]
    assert warp["simulated_over_thin_tilt"]["value"] == pytest.approx(1, abs=0.15)
    assert "figures/disk-warp.png" in summary["figures"]


def test_a_varied_file_is_found_beside_the_run_file(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        """
        components.halo = { model.kind = "plummer", particles = 10 }
        noise.vary.components.field.replay = { file = ["a.h5"], model_file = ["b.txt"] }
        """
    )
    varied = load_run(path).noise.vary["components"]["field"]["replay"]
    assert varied == {"file": [str(tmp_path / "a.h5")], "model_file": [str(tmp_path / "b.txt")]}


def test_cases_combine_and_survive_the_resolved_run_file(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        """
        components.halo = { model.kind = "plummer", particles = 10 }
        [noise]
        vary = { "components.halo.particles" = [20, 30], components.halo.model.mass = [1, 2] }
        cases.plain = {}
        [noise.cases.read]
        "components.halo.model" = { kind = "table", file = "m.txt", scale = "", mass = "" }
        """
    )
    run = load_run(path, ["noise.vary.components.halo.model="])
    assert run.noise.cases["read"]["components"]["halo"]["model"]["file"] == str(tmp_path / "m.txt")
    cases = plan_cases(run)
    assert [case.run.components["halo"].particles for case in cases] == [20, 30, 20, 30]
    assert cases[3].label == "read, halo.particles = 30"
    path.write_text(resolved_text(run))
    assert load_run(path) == run
    assert (
        len(
            plan_cases(
                load_run(
                    path, ["noise.cases=", "noise.vary.time.end=[1,2,3]", "time={step=1,end=1}"]
                )
            )
        )
        == 6
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("noise.seeds=2", "noise.seeds must be at least 3"),
        ("noise.vary.time.end=5", "time.end needs a list"),
        ("noise.vary.seed=[1,2]", "seed is the same for all cases"),
        ("noise.vary.time.ned=[1]", "Did you mean 'end'?"),
        ("noise.vary.components.hallo.particles=[9]", "Did you mean 'halo'?"),
        ("noise.vary.time.step=[1,-1]", "time.step must be above 0"),
        ("noise.vary.time.step=[1,1]", "has a value twice"),
        ('noise.controls=["noise"]', "needs a satellite"),
        ("time.end=2", "a study needs 8"),
        ("time=", "time is missing"),
        ('components.disk={model={kind="hunter",n=4,radius=4}}', "'halo' cannot feel it"),
    ],
)
def test_mistakes_are_named_before_anything_runs(setting, words, tmp_path):
    result = halowake("noise", *HALO, "--set", setting, "-o", tmp_path / "out")
    assert result.exit_code == 2
    assert words in result.output
    assert not (tmp_path / "out").exists()
