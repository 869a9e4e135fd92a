"""Read text files however they were saved: gzipped, with a byte-order mark, in UTF-16."""

import codecs
import io
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from .errors import InputError
from .unpack import blocks_of

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END_OF_FILE = "\x1a"
_BLOCK = 1 << 17


def _as_code_page(error: Any) -> tuple[str, int]:
    """Keys and numbers are ASCII, so a legacy code page can only garble comments."""
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("halowake-code-page", _as_code_page)


def read_text(path: Path) -> str:
    """The file's text, with "\\n" for every line end."""
    return "".join(_text_blocks(path)).rstrip(_DOS_END_OF_FILE)


def line_batches(path: Path) -> Iterator[list[str]]:
    """The file's lines, some at a time. The very last is what follows the last line break."""
    unfinished: list[str] = []
    for text in _text_blocks(path):
        *lines, rest = text.split("\n")
        if lines:
            lines[0], unfinished = "".join([*unfinished, lines[0]]), []
            yield lines
        unfinished.append(rest)
    yield ["".join(unfinished).rstrip(_DOS_END_OF_FILE)]


def is_text(start: bytes) -> bool:
    """Whether a file that begins with these bytes can be text."""
    return bytes(4) not in start and (b"\0" not in start or _encoding(start) != "utf-8")


def _text_blocks(path: Path) -> Iterator[str]:
    blocks = blocks_of(path, _BLOCK)
    first = next(blocks, b"")
    encoding = _encoding(first)
    errors = "halowake-code-page" if encoding == "utf-8" else "strict"
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(errors), True)
    for raw in chain([first], blocks, [b""]):
        try:
            text = decoder.decode(raw, final=not raw)
        except UnicodeError:
            raise InputError(
                f"{path} begins as {encoding.upper()} text but is cut short or damaged. "
                "Save it again, as UTF-8."
            ) from None
        if "\0" in text:
            raise InputError(f"{path} holds binary data where text is expected.")
        yield text.lstrip("\ufeff")


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # ASCII text in unmarked UTF-16 has a zero in every other byte.
    even, odd = raw[0:400:2].count(0), raw[1:400:2].count(0)
    most = 0.4 * len(raw[:400])
    if odd > most and even == 0:
        return "utf-16-le"
    if even > most and odd == 0:
        return "utf-16-be"
    return "utf-8"
