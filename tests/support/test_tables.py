import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from halowake.support import InputError
from halowake.support.tables import read_table

ROWS = [[0.5, -1.25, 3e-5], [2.0, 1500.0, -7.5]]
CLEAN = "0.5 -1.25 3e-5\n2 1.5e3 -7.5\n"
SAVED_AS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(" ", "\t").encode(),
    "commas": CLEAN.replace(" ", ", ").encode(),
    "bare commas": CLEAN.replace(" ", ",").encode(),
    "semicolons": CLEAN.replace(" ", ";").replace(".", ",").encode(),
    "decimal commas": CLEAN.replace(" ", "\t").replace(".", ",").encode(),
    "fortran": CLEAN.replace("e", "D").encode(),
    "title": ("Größe of run 12\n\n" + CLEAN + "\n,,\n").encode("cp1252"),
    "comments": ("! one\n# two\n" + CLEAN.replace("\n", " # three\n")).encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_reads_the_same(tmp_path, form):
    (tmp_path / "table").write_bytes(SAVED_AS[form])
    assert read_table(tmp_path / "table", 3).rows.tolist() == ROWS


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"1 2 3\n4 5\n", "line 2: 2 columns"),
        (b"1 2 3\n4 five 6\n", "line 2: 'five' is not a number"),
        (b"1 2 x\n4 5 6\n", "line 1: 'x' is not a number"),
        (b"1 2 3\n4 nan 6\n", "line 2: a value is NaN"),
        (b"1,2,3\n4,,6\n", "line 2: '' is not a number"),
        (b"#DIV/0!,2,3\n4,5,6\n", "line 1: '#DIV/0!' is not a number"),
        (b"", "no rows"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08", "binary"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip"),
    ],
)
def test_damage_is_named(tmp_path, content, complaint):
    (tmp_path / "table").write_bytes(content)
    with pytest.raises(InputError, match=complaint):
        read_table(tmp_path / "table", 3)


@given(st.binary(max_size=60) | st.text("0123456789.,;eD-+ \t\n#x", max_size=60).map(str.encode))
def test_any_bytes_give_finite_rows_or_a_message(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzzed"
    path.write_bytes(content)
    try:
        rows = read_table(path, 2).rows
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert rows.shape[1] >= 2
        assert np.isfinite(rows).all()
