"""Whatever a run file holds, it gives a run that means what it says, or a message."""

import re
import tomllib
import warnings

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from halowake.runs.build import build_galaxy, build_schedule
from halowake.runs.run_file import load_run, locate, resolved_text
from halowake.runs.schema.common import dotted
from halowake.support import HalowakeWarning, InputError

TEXT = locate("weinberg98").read_text(encoding="utf-8")
KEYS = [key for key, _ in dotted(load_run("weinberg98").model_dump())]
NUMBERS = [0, -1, 1, 2, 24, 0.5, -0.0, 1e-320, 1e-45, 1e-9, 1e9, 1e45, 1e308, 2**63, 10**400]
WORDS = ["", " ", "halo", "none", "follow", "disk", "nan", "1", "a\0b", "\n", "é/..", ":"]
SCALARS = st.sampled_from([*NUMBERS, *WORDS, True, False, float("nan"), float("inf")]) | st.dates()
TABLE_KEYS = st.sampled_from(["kind", "file", "mass", "x"])
VALUES = SCALARS | st.lists(SCALARS, max_size=2) | st.dictionaries(TABLE_KEYS, SCALARS, max_size=2)


def accepted(source, changes=(), build=False):
    """The run, or None if it is refused with a message."""
    try:
        run = load_run(source, changes)
        if build:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", HalowakeWarning)
                build_galaxy(run), build_schedule(run)
    except InputError:
        return None
    assert load_run(tomllib.loads(resolved_text(run))) == run
    return run


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "run.toml"


@settings(max_examples=300)
@given(st.sampled_from(KEYS), st.integers(0, 1), VALUES)
def test_any_value_at_any_key(path, capped, key, levels_up, value):
    tables = place = tomllib.loads(TEXT)
    *parents, last = key.rsplit(".", levels_up)[0].split(".")
    for parent in parents:
        place = place.setdefault(parent, {})
    place[last] = value
    path.write_text(tomli_w.dumps(tables), encoding="utf-8")
    if (run := accepted(path, build=True)) and isinstance(value, int | float):
        found = dict(dotted(run.model_dump()))[".".join([*parents, last])]
        assert found in (value, [value])
        assert isinstance(found, bool) == isinstance(value, bool)


def as_on_windows(stray):
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")


@settings(max_examples=200)
@given(st.randoms(use_true_random=True), st.binary(max_size=3), st.sampled_from([0, 1, 30, 9999]))
def test_any_damage_to_the_text(path, capped, random, inserted, lost):
    raw, at = TEXT.encode(), random.randrange(len(TEXT))
    path.write_bytes(raw := raw[:at] + inserted + raw[at + lost :])
    if run := accepted(path):
        text = raw.decode(errors="surrogateescape")
        # A stray byte is read as Windows would.
        text = re.sub("[\udc80-\udcff]", as_on_windows, text).replace("\r", "\n").rstrip("\x1a")
        assert dict(dotted(tomllib.loads(text))).items() <= dict(dotted(run.model_dump())).items()


@settings(max_examples=200)
@given(st.sampled_from(KEYS) | st.text(max_size=5), st.text("[]{}=,.'\"1e-a\n \udc80", max_size=6))
def test_any_setting(capped, key, text):
    run = accepted("weinberg98", [f"{key}={text}"])
    assert run is None or key.strip().partition(".")[0] in type(run).model_fields


@pytest.mark.parametrize("value", ["[" * 5000, "9" * 5000, "1\nseed = 2"])
def test_a_monstrous_value_is_refused(path, capped, value):
    path.write_text(TEXT.replace("seed = 1", f"seed = {value}"), encoding="utf-8")
    assert accepted(path) is None
    assert accepted("weinberg98", [f"seed={value}"]) is None


@pytest.mark.parametrize("name", ["~no-such-user/bodies", "a\0b", "caf\udce9"])
def test_a_path_that_cannot_be_used_names_its_key(name):
    with pytest.raises(InputError, match=r"components\.halo\.file"):
        load_run("king-halo", ["components.halo.particles=", f"components.halo.file={name}"])
