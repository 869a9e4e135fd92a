"""Read EXP's binary snapshots (PSP), whole or split into one file for each rank and component.

After the time and two counts, each component has a magic number that holds the width of its reals,
four counts, its YAML text, and its records. A split one names the files of its records instead.
The output `outps` appends one time after another, and `outpsr` writes nothing but the records.
"""

import re
import struct
from collections.abc import Iterator
from functools import partial
from itertools import count as counting
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..support.errors import InputError, warn
from .stored import Block, Piece, Stored, type_name

_MAGIC = 0xADBFABC0
_MARKS = {struct.pack("<Q", _MAGIC + width): width for width in (4, 8)}
_MASTER, _NAME_BYTES = struct.Struct("<dii"), 1024
_LONGEST_TEXT, _MOST_ATTRIBUTES = 1 << 20, 1 << 16


def is_psp(path: Path, start: bytes) -> bool:
    """Whether the file, which begins with `start`, is one of EXP's binary snapshots."""
    is_bare = len(start) == _MASTER.size and _part(path, 0, 0).is_file()
    return is_bare or start[_MASTER.size : _MASTER.size + 8] in _MARKS


def read_psp(plain: Path, shown: Path) -> Stored:
    """Check the layout of the unpacked file `plain`. Messages name the user's file, `shown`."""
    size, times = plain.stat().st_size, []
    with plain.open("rb") as file:
        while len(master := file.read(_MASTER.size)) == _MASTER.size:
            time, total, components = _MASTER.unpack(master)
            if size == _MASTER.size:
                blocks = _bare_blocks(shown, total, components)
            else:
                blocks = [
                    b for number in range(components) for b in _component(file, number, shown)
                ]
            if not abs(time) < 1e60 or not blocks:
                raise _damaged(shown, "its header does not fit its content")
            times.append(time)
    if len(times) > 1:
        warn(f"{shown} holds {len(times)} snapshots. The last is taken, at t = {time:g}.")
    return Stored(shown, "EXP's PSP", time, blocks, is_named=True)


def _part(path: Path, number: int, rank: int) -> Path:
    return path.with_name(f"{path.name}_{number}-{rank}")


def _bare_blocks(shown: Path, total: int, components: int) -> list[Block]:
    blocks: list[Block] = []
    for number in takewhile(lambda n: _part(shown, n, 0).is_file(), range(components)):
        before = 0
        for part in takewhile(Path.is_file, (_part(shown, number, rank) for rank in counting())):
            if rows := _rows_in(part):
                read = partial(_read, part, 4, _record_shown_by(part, rows), before)
                blocks.append(Block(number, rows, read, f"type{number}"))
                before += rows
    if (found := sum(block.count for block in blocks)) != total:
        raise InputError(
            f"{shown} promises {total:,} particles, and the files {shown.name}_* beside it hold "
            f"{found:,}. Copy all of them."
        )
    return blocks


def _rows_in(part: Path) -> int:
    return int(np.fromfile(part, "<u4", 1).sum())


def _record_shown_by(part: Path, rows: int) -> np.dtype:
    """The one layout in which the IDs are small and the masses and coordinates are sensible."""
    size, remainder = divmod(part.stat().st_size - 4, rows)
    if remainder or not 32 <= size < _LONGEST_TEXT:
        raise _damaged(part, "its size does not fit its count")
    sample = min(rows, _LONGEST_TEXT // size)
    leading = np.fromfile(part, [("id", "<u8"), ("rest", f"V{size - 8}")], sample, offset=4)["id"]
    has_index, fits = bool((leading < 2**40).all() and len(set(leading)) == sample), []
    for width in (4, 8):
        if (spare := size - 8 * has_index - 8 * width) >= 0:
            record = _record(width, spare // 4, 0, has_index)
            with np.errstate(all="ignore"):
                masses, *vectors, _ = _read(part, 4, record, 0, 0, sample)
            values = abs(np.column_stack([masses, *vectors]))
            is_sensible = (masses >= 0).all() and (
                (values == 0) | (abs(np.log10(values + 1e-300)) < 20)
            ).all()
            fits += [record] * bool(is_sensible and record.itemsize == size)
    if len(fits) != 1:
        raise InputError(
            f"{part} is from EXP's outpsr, which does not store the layout of its particles, and "
            "the values do not show it. Use the output outpsq."
        )
    return fits[0]


def _component(file: BinaryIO, number: int, shown: Path) -> Iterator[Block]:
    width, start, raw = _MARKS.get(file.read(8)), file.tell(), file.read(20)
    if width is None or len(raw) < 20:
        raise _damaged(shown, f"component {number} is not where it should begin")
    # In a whole snapshot, the YAML text begins where a split one has its fifth count.
    values = struct.unpack("<5i", raw)
    is_split = 0 < values[4] < _LONGEST_TEXT
    count, integers, reals, length = values[1:] if is_split else values[:4]
    attributes_fit = 0 <= integers < _MOST_ATTRIBUTES and 0 <= reals < _MOST_ATTRIBUTES
    if count < 0 or not attributes_fit or not 0 <= length < _LONGEST_TEXT:
        raise _damaged(shown, f"the counts of component {number} are senseless")
    file.seek(start + 16 + 4 * is_split)
    text = file.read(length).partition(b"\0")[0].decode(errors="replace")
    named = re.search(r"(?m)^name *: *(.*)", text)
    name = type_name(named[1].strip("\"' ")) if named else f"type{number}"
    # The text may be cut off before it says whether each record begins with an index.
    says = re.search(r"indexing *: *(\w+)", text)
    choices = [says[1].lower() in ("true", "yes", "on", "y")] if says else [True, False]
    records = [_record(width, integers, reals, has_index) for has_index in choices]

    if not is_split:
        offset = file.tell()
        record = next((r for r in records if _ends_at(file, offset + count * r.itemsize)), None)
        if record is None:
            raise _damaged(shown, f"the {count:,} particles of '{name}' do not fill their place")
        file.seek(offset + count * record.itemsize)
        yield Block(number, count, partial(_read, Path(file.name), offset, record, 0), name)
        return
    found = 0
    for _ in range(values[0]):
        part = _part_named(file.read(_NAME_BYTES), shown)
        rows, size = _rows_in(part), part.stat().st_size
        record = next((r for r in records if size == 4 + rows * r.itemsize), None)
        if record is None:
            raise _damaged(part, "its size does not fit its count")
        yield Block(number, rows, partial(_read, part, 4, record, found), name)
        found += rows
    if found != count:
        raise _damaged(shown, f"'{name}' should have {count:,} particles, and has {found:,}")


def _record(width: int, integers: int, reals: int, has_index: bool) -> np.dtype:
    real = f"<f{width}"
    fields = [("id", "<u8")] * has_index + [("mass", real)]
    # The potential and the attributes follow, and are not needed.
    rest = width + 4 * integers + width * reals
    return np.dtype([*fields, ("pos", real, (3,)), ("vel", real, (3,)), ("rest", f"V{rest}")])


def _ends_at(file: BinaryIO, position: int) -> bool:
    """Whether the file ends here, or the next component or the next time begins."""
    file.seek(position - 1)
    following = file.read(9 + _MASTER.size)
    return len(following) == 1 or following[1:9] in _MARKS or following[-8:] in _MARKS


def _part_named(raw: bytes, shown: Path) -> Path:
    name = Path(raw.partition(b"\0")[0].decode(errors="replace")).name
    if len(raw) < _NAME_BYTES or not 0 < len(name.encode()) < 256:
        raise _damaged(shown, "its list of files is incomplete")
    if not (part := shown.parent / name).is_file():
        raise InputError(
            f"{shown} has its particles in other files, and {part} is missing. Copy it."
        )
    return part


def _read(path: Path, offset: int, record: np.dtype, before: int, start: int, stop: int) -> Piece:
    rows = np.fromfile(path, record, stop - start, offset=offset + start * record.itemsize)
    ids = rows["id"] if "id" in (record.names or ()) else before + 1 + np.arange(start, stop)
    values = (rows[key].astype(float) for key in ("mass", "pos", "vel"))
    return Piece(next(values), next(values), next(values), ids.astype(np.uint64))


def _damaged(path: Path, reason: str) -> InputError:
    return InputError(f"{path} is damaged or cut short: {reason}. Copy it again.")
