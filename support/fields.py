"""Split a line of text into numbers, however it is punctuated."""

import re

# A spreadsheet's error, such as #DIV/0!, is a bad value and not a comment.
_COMMENT = re.compile(r"#(?!DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)|(?<![\w#])[!%]")
_DECIMAL_COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eEdD][-+]?\d+)?")
# Fortran drops the E when an exponent has three digits: 1.5-100.
_BARE_EXPONENT = re.compile(r"(?<=\d)(?=[-+]\d{3}$)")
_TYPOGRAPHY = str.maketrans({'"': None, "'": None, "\u2212": "-", "\xa0": " "})


def fields_of(line: str) -> list[str]:
    """The fields before any comment, with decimal commas made points."""
    content = _COMMENT.split(line, maxsplit=1)[0].translate(_TYPOGRAPHY).strip()
    for separator in ";|":
        if separator in content:
            parts = content.rstrip(separator + " \t").lstrip("|").split(separator)
            return [part.strip().replace(",", ".") for part in parts] if any(parts) else []
    words = content.split()
    if "," not in content:
        return words
    if len(words) > 1 and all(_DECIMAL_COMMA_NUMBER.fullmatch(word) for word in words):
        return [word.replace(",", ".") for word in words]
    content = content.rstrip(", \t")
    return re.split(r"\s*,\s*|\s+", content) if content else []


def number_in(field: str) -> float | None:
    """The field's value, with Fortran's exponents understood; None if it is not a number."""
    if "_" in field:
        return None
    try:
        return float(field)
    except ValueError:
        pass
    try:
        return float(_BARE_EXPONENT.sub("e", field).lower().replace("d", "e"))
    except ValueError:
        return None
