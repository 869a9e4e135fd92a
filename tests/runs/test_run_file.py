import pytest

from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run, locate, ready_made, resolved_text
from halowake.support import InputError

MISTAKES = {
    "tme.step=1": r"tme is not a key here\. Did you mean 'time'",
    "components.halo.model.wo=3": r"components\.halo\.model\.wo is not a key.*w0",
    "components.halo.model.w0=": r"components\.halo\.model\.w0 is missing",
    "components.halo.model.kind=kings": r"components\.halo\.model\.kind cannot be 'kings'.*'king'",
    "components.halo.model.kind=": r"components\.halo\.model\.kind is missing.*king",
    "components.halo.model.mass=-1": r"components\.halo\.model\.mass must be above 0, not -1",
    "components.halo.model.mass=nan": r"components\.halo\.model\.mass must be",
    "components.halo.basis.lmax=99": r"components\.halo\.basis\.lmax must be at most 24",
    "components.disk.basis.lmax=4": r"components\.disk\.basis\.lmax is not a key",
    "components.disk.basis.nmax=999": r"components\.disk\.basis: nmax must be from 2 to 48",
    "components.disk.basis={kind='sturm-liouville'}": r"components\.disk\.basis: .*spherical model",
    "components.halo.basis={kind='disk'}": r"components\.halo\.basis: .*disk model",
    "components.halo.particles=1.5": r"components\.halo\.particles must be a whole number",
    "components.halo.particles=true": r"components\.halo\.particles must be a whole number",
    "components.halo.file=x": r"components\.halo: give particles or file, not both",
    "components.halo.feels=[halo,satelite]": r"components\.halo\.feels: .*'satellite'",
    "components.halo.feels=[halo,disk:perturb]": r"components\.halo\.feels: .*'perturbation'",
    "components.halo.feels=[halo,halo:equilibrium]": r"components\.halo\.feels: .*twice",
    "components.halo.feels=halo": r"components\.halo\.feels must be a list",
    "components.halo.center=halo": r"components\.halo\.center goes in a circle",
    "components.halo.center=folow": r"components\.halo\.center: .*'follow'",
    "components.halo.df.min_q=1": r"components\.halo: df is for disks only",
    "components.disk.model.scale_height=0.1": r"components\.disk\.model: .*not both",
    "components.hallo.particles=5": r"no component 'hallo'.*'halo'",
    "satellite.apocenter=3": r"satellite: apocenter .* must not be below pericenter",
    "satellite.orbits_in=[hallo]": r"satellite\.orbits_in: .*'halo'",
    "time.step=fast": r'time\.step must be a number, not "fast"',
    "seed.x=1": r"seed is not a table",
    "time.end": r"dotted\.key=value",
}


@pytest.mark.parametrize("setting", MISTAKES)
def test_a_mistake_names_its_key(setting):
    with pytest.raises(InputError, match=MISTAKES[setting]):
        build_galaxy(load_run("weinberg98", [setting]))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("seed = 1\n[time\n", "line 2"),
        ("", "components is missing"),
        ("format_version = 2", "Upgrade halowake"),
        ('[components."../up"]\nmodel = {kind = "plummer"}', "a name takes"),
        ('[components.satellite]\nmodel = {kind = "plummer"}', "reserved"),
        ('[components.a]\nfile = "bodies"', "components.a.file: cannot read"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, complaint):
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(InputError, match=complaint):
        build_galaxy(load_run(tmp_path / "run.toml"))


@pytest.mark.parametrize("name", ready_made())
def test_a_resolved_run_reads_back_the_same(tmp_path, name):
    run = load_run(name)
    (tmp_path / "run.toml").write_text(resolved_text(run))
    assert load_run(tmp_path / "run.toml") == run


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_run_file_saved_on_windows(tmp_path, encoding):
    text = locate("weinberg98").read_text(encoding="utf-8")
    (tmp_path / "run.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_run(tmp_path / "run.toml") == load_run("weinberg98")


def test_settings_change_add_and_remove():
    settings = ["satellite=", "components.halo.particles=1e3", "components.disk.basis.kind=none"]
    galaxy = build_galaxy(load_run("weinberg98", [*settings, "components.bulge.center=follow"]))
    assert galaxy.satellite is None
    assert galaxy.components["halo"].particles == 1000
    assert galaxy.components["bulge"].center == "follow"
    assert [link.source for link in galaxy.couplings["disk"]] == ["halo", "bulge"]


def test_paths_are_relative_to_the_run_file(tmp_path):
    (tmp_path / "run.toml").write_text('[components.a]\nmodel = {kind = "table", file = "t.txt"}')
    assert load_run(tmp_path / "run.toml").components["a"].model.file == str(tmp_path / "t.txt")
