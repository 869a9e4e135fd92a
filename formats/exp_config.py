"""The keys of EXP's YAML configuration of a spherical basis, as far as they change its field."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..basis.harmonics import degrees_and_orders
from ..support.errors import InputError, warn
from ..support.numerics import Array
from ..support.text import read_text

LONGEST_CONFIG = 100_000
_SWITCHES = ("NO_L0", "NO_L1", "EVEN_L", "EVEN_M", "M0_ONLY")
_REFUSED = {
    "dtime": "EXP then makes a new basis from the particles at that interval, and stores none",
    "pyname": "the basis then comes from a Python function",
    "N1": "pyEXP then leaves out radial functions",
    "N2": "pyEXP then leaves out radial functions",
}
_USED = ("modelname", "rmin", "rmax", "playback", "coefCompute", *_SWITCHES, *_REFUSED)
# These set EXP's grids and diagnostics, or act on the coefficients before it stores them.
_HARMLESS = re.compile(
    r"Lmax|Mmax|nmax|scale|num[rs]|noff|rnum|cmap|rmapping|rs|diverge|dfac|cachename|logr|plummer"
    r"|self_consistent|FIX_L0|NOISE|noise\w+|seedN|ssfrac|coefMaster|orthocheck|dof|n?pca\w*|nint"
    r"|subsamp\w*|samplesz|hexp|snr|vtkfreq|tk\w+|(total|full)Covar"
)


@dataclass(frozen=True)
class ExpConfig:
    """`keys` are the basis's parameters. pyEXP has them under `parameters`, and EXP has not."""

    keys: dict[str, Any]
    is_for_pyexp: bool = False

    @classmethod
    def parse(cls, text: str) -> "ExpConfig":
        """Refuses a configuration whose field the coefficients do not determine."""
        import yaml

        keys: Any
        try:
            # Every value stays text: YAML 1.1 would take 1e-4 for text anyway.
            keys = yaml.load(text, yaml.BaseLoader) if len(text) <= LONGEST_CONFIG else 0
        except (yaml.YAMLError, RecursionError):
            keys = 0
        is_nested = isinstance(keys, dict) and "parameters" in keys
        if is_nested and str(keys.get("id", "sphereSL")).lower() != "spheresl":
            raise InputError("its configuration is not that of a sphereSL basis. Give that one.")
        if is_nested and isinstance(inner := keys.pop("parameters"), dict):
            keys = {key: value for key, value in keys.items() if key != "id"} | inner
        keys = {} if keys in (None, "", "~") else keys
        if not (isinstance(keys, dict) and all(isinstance(value, str) for value in keys.values())):
            raise InputError("its configuration is not a YAML table of plain values. Correct it.")
        config = cls(keys, is_nested)
        config._check()
        return config

    def _check(self) -> None:
        for key, reason in _REFUSED.items():
            if key in self.keys and (key != "dtime" or self._number(key) > 0):
                raise InputError(
                    f"its configuration sets {key}: {reason}. Expand the snapshots instead, with "
                    "`halowake convert --to coefficients`."
                )
        if "playback" in self.keys:
            other = f"the run felt the coefficients of {self.keys['playback']} (playback)"
            if not self._is_on("coefCompute"):
                raise InputError(f"{other}, and computed none. Read that file instead.")
            warn(f"{other}. These are of its particles, which exerted no force.")
        if self._is_on("EVEN_M"):
            warn(
                "with EVEN_M, the odd m are left out. EXP 7.9 then gives each even m > 0 the "
                "coefficients of a lower one, so its own forces may have differed."
            )
        if unknown := [k for k in self.keys if k not in _USED and not _HARMLESS.fullmatch(k)]:
            warn(f"EXP 7.9 has no key {unknown[0]}, so it is ignored. Check that it is harmless.")

    def _number(self, key: str, default: float = 0.0) -> float:
        try:
            value = float(self.keys.get(key, default))
        except ValueError:
            value = np.nan
        if np.isnan(value):
            raise InputError(f"the {key} of its configuration is no number. Correct it.")
        return value

    def _is_on(self, key: str) -> bool:
        word = self.keys.get(key, "false").lower()
        if word not in ("true", "yes", "on", "y", "false", "no", "off", "n"):
            raise InputError(f"the {key} of its configuration is not true or false. Correct it.")
        return word in ("true", "yes", "on", "y")

    @property
    def is_of_a_run(self) -> bool:
        """Whether EXP's N-body program wrote it."""
        return bool(self.keys) and not self.is_for_pyexp

    def table_beside(self, path: Path) -> Path | None:
        """The model table, which is looked for in the folder of the file at `path`."""
        name = self.keys.get("modelname", "SLGridSph.model" * bool(self.keys))
        return path.parent / Path(name).name if name else None

    def radii(self, last_row: float) -> tuple[float, float]:
        """Where the functions begin and end, in the table's units."""
        rmax = self._number("rmax", np.inf)
        if rmax > last_row:
            rmax = last_row * (0.99 if self.is_for_pyexp else 1)
        return self._number("rmin"), rmax

    def terms_kept(self, lmax: int) -> Array:
        """Which of our rows, shape ((lmax + 1)²,), EXP lets act. It stores the others too."""
        l, m = degrees_and_orders(lmax)
        dropped = (l == 0, l == 1, l % 2 == 1, m % 2 == 1, m != 0)
        kept = np.ones(len(l), bool)
        for key, rows in zip(_SWITCHES, dropped, strict=True):
            kept &= ~(rows & self._is_on(key))
        return kept


def config_in(path: Path) -> ExpConfig | None:
    """The configuration in this YAML file, or None if it is not one, and so a model table."""
    text = read_text(path)
    return ExpConfig.parse(text) if re.search(r"(?m)^ *parameters *:", text) else None
