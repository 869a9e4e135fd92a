"""What the lines above a table say: the name and the unit of each column."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from .errors import InputError
from .unit_words import NAME_WITH_UNIT, NO_UNIT, UNIT, plainly_spelled

# For each quantity that a table may hold, its other names, in lower case and with no spaces.
Vocabulary = Mapping[str, Sequence[str]]

# Of a longer header, only the end is read.
LONGEST_HEADER = 30_000
_LONGEST_HEADING = 200
# Names that count only if no column has a better one: u is a velocity, or an internal energy.
_WEAK_NAMES = {"u", "v", "w", "d", "p", "c", "s", "energy", "weight", "index"}
# With one of these words in its name, a column is not the quantity that the rest names.
_OTHER_QUANTITY = re.compile(
    r"(log|lg|ln)\w{0,5}|sigma\w*|surf\w*|proj\w*|column|2d|number|mean|average|avg|cumul\w*"
    r"|enclosed|err\w*|std|rms|delta|slope|ratio|over|frac\w*|norm\w*|squared|minus|negative"
    r"|comoving|h|cgs|si|cm3|helio\w*|acc\w*|force|vel\w*|speed|vc|vcirc|vrot|circular|disp\w*"
    r"|lookback|ago|before|since|back|age|redshift|scale|snap\w*|step|ra|dec|dist\w*|theta|mu"
)
_EXACT, _WEAK, _PARTIAL = range(3)

_BRACKETED = r"\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)(?:\^\d)?"
_ARGUMENT = re.compile(r"(?<=\w) ?\( ?[<≤]? ?[rRt] ?\)")
_TOKEN = re.compile(rf'"[^"]*"|(?:{_BRACKETED}|[^\s,;|"])+')
_COLUMN_NUMBER = re.compile(
    r"(?:col(?:umn)?\.? ?#?(\d+)|[(\[](\d+)[)\]]|(?<!\S)(\d+)[):=]|^(\d+)\.?(?= ))[ :=.)-]*",
    re.IGNORECASE | re.MULTILINE,
)
_STATES_UNITS = re.compile(r"\W*(\w+ )?units?\b|.*\bin\s", re.IGNORECASE)
_BEFORE_A_SCALE = re.compile(r"(units? of|unit\w* ?(is|[:=]))\s*$", re.IGNORECASE)
_IN_A_LIST = re.compile(r"([,:;=]|and|length|mass|velocity|time)\s*$", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """A column's `text` as written, the `words` of its name, and its `unit` or ""."""

    text: str
    words: tuple[str, ...]
    unit: str = ""

    @classmethod
    def parse(cls, text: str) -> "Heading":
        """Of such as `r [kpc]`, `r/kpc`, `r_kpc`, `radius in kpc` or `M(<r)`."""
        text = text.strip().strip("\"'")[:_LONGEST_HEADING]
        name, unit = _ARGUMENT.sub("", plainly_spelled(text)), ""
        if found := re.search(rf"/?({_BRACKETED})", name):
            unit = found[1][1:-1] if found[1][-1] in ")]" else found[1]
            name = f"{name[: found.start()]} {name[found.end() :]}"
        elif (found := NAME_WITH_UNIT.fullmatch(name)) and "/" not in found[1]:
            name, unit = found[1], found[2]
        else:
            name, _, unit = name.partition("/")
        words = re.findall(r"[^\W_]+|[/*^+]", name.lower())
        return cls(text, tuple(words), "" if NO_UNIT.fullmatch(unit.strip()) else unit.strip())

    @property
    def is_another_quantity(self) -> bool:
        """Whether its name holds an operation, or a word such as "log" or "surface"."""
        return _changes_meaning(self.words)

    def meaning(self, vocabulary: Vocabulary) -> tuple[str, int] | None:
        """The quantity that it names, and how surely: 0 is best."""
        keys = {name: key for key, names in vocabulary.items() for name in (key, *names)}
        if (whole := "".join(self.words)) in keys:
            return keys[whole], _WEAK if whole in _WEAK_NAMES else _EXACT
        count = len(self.words)
        for length in range(min(count - 1, 3), 0, -1):
            for start in range(count - length + 1):
                core = "".join(self.words[start : start + length])
                if core in keys and core not in _WEAK_NAMES:
                    rest = self.words[:start] + self.words[start + length :]
                    others = {keys.get(word, keys[core]) for word in rest} - {keys[core]}
                    return None if others or _changes_meaning(rest) else (keys[core], _PARTIAL)
        return None


def _changes_meaning(words: Sequence[str]) -> bool:
    return any(not word.isalnum() or _OTHER_QUANTITY.fullmatch(word) for word in words)


@dataclass(frozen=True)
class Header:
    """One heading for each column, or none if the table has no line of names.

    `column_units` has a unit or "" for each column, named or not. `stated` units hold for the
    whole table, as in "units: kpc, km/s", and `mentioned` ones merely occur in a title.
    """

    headings: tuple[Heading, ...] = ()
    column_units: tuple[str, ...] = ()
    stated: tuple[str, ...] = ()
    mentioned: tuple[str, ...] = ()

    def candidates(self, vocabulary: Vocabulary) -> dict[str, list[int]]:
        """For each quantity that is named, the columns whose names fit it best."""
        fits: dict[str, dict[int, list[int]]] = {}
        for index, heading in enumerate(self.headings):
            if meaning := heading.meaning(vocabulary):
                fits.setdefault(meaning[0], {}).setdefault(meaning[1], []).append(index)
        return {key: by_rank[min(by_rank)] for key, by_rank in fits.items()}

    def is_partly_known(self, index: int, vocabulary: Vocabulary) -> bool:
        """Whether this column's name has words that are not understood, as rho_dm has."""
        meaning = self.headings[index].meaning(vocabulary)
        return meaning is not None and meaning[1] == _PARTIAL


def read_header(captions: Sequence[str], width: int, vocabulary: Vocabulary) -> Header:
    """Of a table of `width` columns. The last line that names the columns holds."""
    lines = [_bare(line) for line in "\n".join(captions)[-LONGEST_HEADER:].split("\n")]
    stated = [unit for line in lines for listed in _unit_lists(line) for unit in listed[1]]
    lines = [_without_unit_lists(line) for line in lines]
    headings, own_line, rest = _numbered(lines, width, vocabulary), None, []
    for line in reversed(lines):
        if own_line is None and (own_line := _line_of_units(line, width)):
            continue
        if headings or not (headings := _line_of_names(line, width, vocabulary)):
            rest.append(plainly_spelled(line))
    units = [heading.unit for heading in headings] or [""] * width
    units = [mine or other for mine, other in zip(units, own_line or units, strict=True)]
    mentioned: list[str] = []
    for line in rest:
        for found in UNIT.finditer(line):
            (stated if _is_statement(line, found) else mentioned).append(found[0])
    return Header(tuple(headings), tuple(units), tuple(stated), tuple(mentioned))


def _bare(caption: str) -> str:
    line = caption.replace("\xa0", " ").replace("\u2212", "-")
    return re.sub(" ?/ ?", "/", line.strip().lstrip("#!% ").strip("| "))


def _unit_lists(line: str) -> Iterator[tuple[str, list[str]]]:
    """Brackets that hold several units and nothing else, as in "x y z m (kpc, Msun)"."""
    for group in re.findall(_BRACKETED, line):
        parts = [part.strip() for part in re.split("[,;]", plainly_spelled(group[1:-1]))]
        if len(parts) > 1 and all(UNIT.fullmatch(part) for part in parts):
            yield group, parts


def _without_unit_lists(line: str) -> str:
    for group, _ in _unit_lists(line):
        line = line.replace(group, "")
    return line


def _is_statement(line: str, found: re.Match[str]) -> bool:
    """ "In kpc" and "unit = 10 kpc" give the table's units, and "pericenter 49 kpc" does not."""
    before = line[: found.start()][-_LONGEST_HEADING:]
    if _BEFORE_A_SCALE.search(before):
        return True
    if found["number"] and not found["number"].lower().startswith("1e"):
        return bool(re.match(r"(?i)\W*(\w+ )?units?\b", line) and _IN_A_LIST.search(before))
    if found["number"] and not re.match(r"(?i)\W*(\w+ )?units?\b", line):
        return before.endswith(" in ")
    return bool(_STATES_UNITS.match(before))


def _line_of_units(line: str, width: int) -> list[str] | None:
    for fields in _splittings(re.sub(r"(?i)^units? ?[:=]?", "", line), join_units=False):
        units = [plainly_spelled(field).strip("\"' ") for field in fields]
        units = [unit[1:-1] if re.fullmatch(r"\[.*\]|\(.*\)", unit) else unit for unit in units]
        units = ["" if NO_UNIT.fullmatch(unit) else unit for unit in units]
        known = [bool(UNIT.fullmatch(unit)) for unit in units if unit]
        # One that is not known will be refused by name, if its column is needed.
        if len(units) == width and 2 * sum(known) > len(known):
            return units
    return None


def _numbered(lines: Sequence[str], width: int, vocabulary: Vocabulary) -> list[Heading]:
    """Of "1) r 2) rho" or "r(1) rho(2)", or of one such line for each column."""
    counted = [line for line in lines if _COLUMN_NUMBER.search(line)]
    for text in ["\n".join(counted[-width:]), *counted[-3:]]:
        marks = list(_COLUMN_NUMBER.finditer(text))
        numbers = [int(next(filter(None, mark.groups()))[:9]) for mark in marks]
        if numbers in (list(range(width)), list(range(1, width + 1))):
            parts = [part.strip(" \n\t,;") for part in _COLUMN_NUMBER.sub("\0", text).split("\0")]
            headings = [Heading.parse(part) for part in (parts[1:] if parts[-1] else parts[:-1])]
            if _are_names(headings, vocabulary):
                return headings
    return []


def _line_of_names(line: str, width: int, vocabulary: Vocabulary) -> list[Heading]:
    line = re.sub(r"^[\w ]*: *", "", line)
    ways = [[Heading.parse(field) for field in fields] for fields in _splittings(line)]
    words = ways[-1]
    ways += [joined := _with_known_phrases(words, vocabulary)]
    # A title may lead up to the names, as in "Plummer sphere r rho".
    leading = joined[:-width]
    if not any(word.meaning(vocabulary) or word.is_another_quantity for word in leading):
        ways += [joined[-width:]] * (_count_known(joined[-width:], vocabulary) > 1)
    for headings in ways:
        if len(headings) == width and _are_names(headings, vocabulary):
            return headings
    if max(2, len(joined) / 2) <= _count_known(joined, vocabulary) and not _states_units(line):
        raise InputError(
            f"the line '{line[:200]}' does not give one distinct name to each of the {width} "
            "columns. Correct or remove it."
        )
    return []


def _states_units(line: str) -> bool:
    return bool(re.search(r"(?i)\bin ", line) and UNIT.search(plainly_spelled(line)))


def _count_known(headings: Sequence[Heading], vocabulary: Vocabulary) -> int:
    return sum(heading.meaning(vocabulary) is not None for heading in headings)


def _are_names(headings: Sequence[Heading], vocabulary: Vocabulary) -> bool:
    """A title may have as many words as the table has columns, but few of them name quantities."""
    known = _count_known(headings, vocabulary)
    telling = sum(
        bool(one.meaning(vocabulary) or one.is_another_quantity or UNIT.fullmatch(one.unit))
        for one in headings
    )
    radius_first = len(headings) == 2 and "".join(headings[0].words) in ("r", "radius")
    return known > 1 or telling >= max(2, len(headings) / 2) or radius_first


def _splittings(line: str, join_units: bool = True) -> Iterator[list[str]]:
    """The ways to cut a line into fields, the likeliest first. The last is into single words."""
    # Separators within brackets or quotes do not count.
    hidden = re.sub(rf'"[^"]*"|{_BRACKETED}', lambda found: "]" * len(found[0]), line)
    for separator in ("[;|]", ",", "\t", r"\s{2,}", r"(?<=\])\s+"):
        cuts = [0, *(i for cut in re.finditer(separator, hidden) for i in cut.span()), len(line)]
        fields = [line[start:stop] for start, stop in zip(cuts[::2], cuts[1::2], strict=True)]
        if len(fields) > 1 and not (join_units and any(f.startswith(("[", "(")) for f in fields)):
            yield fields
            if not fields[-1].strip():
                yield re.split(separator, line.rstrip(";|, \t"))
    words: list[str] = []
    for token in _TOKEN.findall(plainly_spelled(line)):
        if join_units:
            is_part = token[0] in "[(" or re.fullmatch(r"in|\w+\^?-\d|1e\d+", token)
            continues = bool(is_part or UNIT.fullmatch(token))
        else:
            continues = bool(words and UNIT.fullmatch(f"{words[-1]} {token}"))
        if words and continues:
            words[-1] += f" {token}"
        else:
            words.append(token)
    yield words


def _with_known_phrases(words: Sequence[Heading], vocabulary: Vocabulary) -> list[Heading]:
    """Join neighbors that make one name, such as "lookback time" or "surface density"."""
    joined: list[Heading] = []
    for word in words:
        last = joined[-1] if joined else None
        if last and not last.unit and len("".join(last.words)) > 2 < len("".join(word.words)):
            both = replace(word, text=f"{last.text} {word.text}", words=last.words + word.words)
            is_exact = (both.meaning(vocabulary) or ("", _PARTIAL))[1] == _EXACT
            if is_exact or (last.is_another_quantity and not last.meaning(vocabulary)):
                joined[-1] = both
                continue
        joined.append(word)
    return joined
