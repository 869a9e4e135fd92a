"""Find units in the text above a table, however astronomers spell them."""

import re

_NAMED = r"[cp]?[km]?pc|kms|km|[kmg]?yrs?|msun|gev|arcsec|arcmin"
# These are units only where a unit is expected: x_cm is a center of mass, and m is a mass.
_ANY = rf"{_NAMED}|cm|au|kg|sec|deg|mas|[sgmh]"
_NUMBER = r"(?>\d{1,20}(?:\.\d*)?(?:e[-+]?\d+)?)"
_POWER = r"(?:\^[-+]?\d|-?\d)?"
_PRODUCT = (
    rf"(?:h\^-1 ?)?(?:{_NAMED}|g(?=/cm| cm)|kg|cm(?=/s)){_POWER}"
    rf"(?:[/*](?:{_ANY}){_POWER}|[ .](?:{_ANY})\^?-\d)*"
)
_UNIT = rf"(?:(?P<number>{_NUMBER})[ *]?)?(?:\({_PRODUCT}\)\^\d|{_PRODUCT})"
UNIT = re.compile(rf"(?<![a-z\d.]){_UNIT}(?![a-z])", re.IGNORECASE)
# A unit at the end of a name, as in r_kpc, tMyr or rho_Msun_pc3.
NAME_WITH_UNIT = re.compile(
    rf"(.+?)(?:[ _]in)?[ _]?((?:(?<=[ _]){_NUMBER}[ _*]?)?(?:{_NAMED})(?![a-z]).*)", re.IGNORECASE
)
NO_UNIT = re.compile(
    r"-*|1|none|g ?= ?1|dimensionless|(code|model|n-?body|internal|natural|sim\w*)[ _]?(units?)?",
    re.IGNORECASE,
)

_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_SPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"[${}]|\\(?:mathrm|text|rm) ?", ""),
        (r"\\,|·", " "),
        (r"m_?(?:\\odot|☉|⊙|sun|solar|sol)(?![a-z])|solmass|solar[ _]mass(?:es)?", "Msun"),
        (r"kiloparsecs?", "kpc"),
        (r"parsecs?", "pc"),
        (r"(?<![a-z])years?(?![a-z])", "yr"),
        (r"(?:physical|proper) (?=[km]?pc)", ""),
        (r"comoving (?=[km]?pc)", "c"),
        (r"\*\*", "^"),
        (r"\^\(([-+]?\d+)\)", r"^\1"),
        (r"(?<=\d) ?[x×*] ?10\^(?=[-+]?\d)", "e"),
        (r"(?<![\d.])10\^(?=[-+]?\d)", "1e"),
        (r"[ _]per[ _]| ?/ ?", "/"),
    )
]
_PROPER_CASE = {name.lower(): name for name in ("Mpc", "Myr", "Gyr", "Msun", "GeV", "AU")}
_PROPER_CASE |= {"pkpc": "kpc", "pmpc": "Mpc", "ppc": "pc", "sec": "s"}
_PROPER_CASE |= {f"{prefix}yrs": f"{prefix.upper()}yr" for prefix in ("", "m", "g")}


def plainly_spelled(text: str) -> str:
    """`text` with one spelling for the Sun, for powers and for division, and with no LaTeX."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda found: "^" + found[0].translate(_SUPERSCRIPTS), text)
    for pattern, replacement in _SPELLINGS:
        text = pattern.sub(replacement, text)
    return text


def is_cosmological(unit: str) -> bool:
    """Whether the unit holds the Hubble parameter h, or is comoving."""
    return bool(re.search(r"(?<![a-z])(h|a|c[km]?pc)(?![a-z])", unit, re.IGNORECASE))


def for_astropy(unit: str) -> str:
    """A plainly spelled unit as astropy reads it. In a name, as in Msun_pc3, "_" divides."""
    unit = re.sub(rf"^({_NUMBER})[_*]?(?=[a-z(])", r"\1 ", unit.lower())
    unit = re.sub(r"_(?=[a-z]+\^?-\d)", " ", unit).replace("_", "/")
    unit = re.sub(r"(?<=[a-z])(?<!\de)(?<!\.e)(?=-?\d)", "^", unit)
    unit = re.sub(r"kms(\^-1)?", "km/s", re.sub(r"(kms|\(km/s\))\^2", "km^2/s^2", unit))
    return re.sub(r"[a-z]+", lambda word: _PROPER_CASE.get(word[0], word[0]), unit)
