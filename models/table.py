"""A sphere whose density is given as a table."""

from pathlib import Path
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ..support.errors import InputError, concerning, warn
from ..support.files import replacing
from ..support.numerics import Array, floats
from ..support.tables import Table, read_table
from .numerical_spheres import NumericalSphere
from .table_columns import POTENTIAL, Columns, Purpose, Quantity
from .units import DENSITY, LENGTH, MASS, Units

DENSITY_TABLE = Purpose(
    {
        "r": Quantity("the radius", ("radius", "rad", "radii"), LENGTH),
        "density": Quantity("the density", ("rho", "dens", "d", "ρ", "massdensity"), DENSITY),
        "mass": Quantity("the mass", ("m", "menc", "mr", "enclosedmass", "massenclosed"), MASS),
        "potential": Quantity("the potential", ("phi", "pot", "p", "u", "energy", "φ"), POTENTIAL),
    },
    "r density mass potential",
)
FORMAT_VERSION = 1
_NEEDED = ("r", "density")
_OTHER_ORDER = f"Are the columns in another order? {DENSITY_TABLE.advice}"
# A lowered DF that falls linearly to zero gives a density that vanishes with this power.
_EDGE_POWER = 2.5


class TableModel(NumericalSphere):
    """A spline in ln ρ against ln r: a power law inside the first row, empty beyond the last.

    `radii` and `densities` have the shape (rows,), and are in model units or are quantities.
    """

    def __init__(
        self, radii: Annotated[ArrayLike, LENGTH], densities: Annotated[ArrayLike, DENSITY]
    ) -> None:
        radii, densities = floats(radii), floats(densities)
        filled = (radii > 0) & (densities > 0)
        if filled.sum() < 4 or (np.diff(radii) <= 0).any():
            raise InputError("a table needs increasing radii and 4 or more positive densities.")
        r, density = radii[filled], densities[filled]
        self._soft_edge = r[-1] < radii[-1]
        self.radius = float(radii[radii > r[-1]][0] if self._soft_edge else r[-1])
        self._log_density = CubicSpline(np.log(r), np.log(density / self._edge_factor(r)))
        self._first_radius = r[0]
        slope = np.log(density[1] / density[0]) / np.log(r[1] / r[0])
        # In a core, the slope between the first rows is curvature and not a cusp.
        self._inner_slope = slope if slope < -0.05 else 0.0
        if slope < -2.9:
            raise InputError(
                f"the density rises inward as r^{slope:.2f}, which holds no finite mass. "
                "Extend the table to where the cusp is shallower than r^-2.9."
            )
        self.scale = float(r[np.argmax(density * r**2.5)])
        self._integrate(None)

    def _edge_factor(self, r: Array) -> Array:
        return (1 - (r / self.radius) ** 2) ** _EDGE_POWER if self._soft_edge else np.ones_like(r)

    def _shape(self, r: Array) -> Array:
        tabulated = np.exp(self._log_density(np.log(np.maximum(r, self._first_radius))))
        inner = np.minimum(r / self._first_radius, 1) ** self._inner_slope
        return tabulated * inner * self._edge_factor(r)

    @classmethod
    def read(cls, path: Path | str, units: Units | None = None) -> "TableModel":
        """Read rows `r ρ`, or EXP's `r ρ M Φ`, whose M and Φ are only checked against ρ.

        Columns that state their units, as in `r[kpc] rho[Msun/kpc^3]`, are converted to `units`.
        """
        columns = read_columns(Path(path), units)
        with concerning(str(path)):
            model = cls(columns["r"], columns["density"])
            _check_against_density(model, columns)
        return model


def read_columns(path: Path, units: Units | None = None) -> dict[str, Array]:
    """Those quantities of a `DENSITY_TABLE` that the file has, each of shape (rows,), with G = 1.

    With no `units` to convert to, the radius and the density keep their values.
    """
    table = read_table(path, least_columns=2, trailer=True, wanted=DENSITY_TABLE.vocabulary)
    table.require_promised_rows()
    columns = Columns(table, DENSITY_TABLE, _unnamed_columns)
    columns.require(_NEEDED)
    values = _in_model_units(columns, units)
    r, density = values["r"], values["density"]
    table.require(
        (r >= 0) & (density >= 0), f"radius and density must not be negative. {_OTHER_ORDER}"
    )
    sizes = abs(np.column_stack(list(values.values())))
    table.require(
        (sizes.max(axis=1) < 1e45) & ((r == 0) | (r > 1e-45)),
        "a value is too large or too small to compute with. Rescale the table.",
    )
    table.require(
        np.r_[True, np.diff(r) > 0], f"radii must increase. Sort the rows. {_OTHER_ORDER}"
    )
    filled_later = np.cumsum(density[::-1] > 0)[::-1] > 0
    table.require(
        (density > 0) | ~filled_later | (r == 0), "the density may be zero only at the edge."
    )
    # Under a count, four columns are EXP's form.
    if not (columns.is_guessed and table.counts and len(values) == 4):
        columns.tell(values if columns.is_guessed else _NEEDED)
    return values


def _unnamed_columns(table: Table) -> list[str]:
    if table.rows.shape[1] > 4:
        raise InputError(
            f"{table.path}: cannot tell which columns hold the radius and the density. "
            f"{DENSITY_TABLE.advice}"
        )
    second = table.rows[:, 1][table.rows[:, 0] > 0]
    # In a wider table, the mass column vouches for the density.
    if table.rows.shape[1] == 2 and len(second) and second.max() > 1.5 * second[0] > 0:
        raise InputError(
            f"{table.path}: the second column grows outward, as a mass or a speed would, so it is "
            f"not taken for the density. {DENSITY_TABLE.advice}"
        )
    return list(DENSITY_TABLE.quantities)[: table.rows.shape[1]]


def _in_model_units(columns: Columns, units: Units | None) -> dict[str, Array]:
    if doubt := columns.doubt(_NEEDED):
        if units is not None and columns.sizes:
            raise InputError(doubt)
        warn(f"{doubt} Its values are taken as they stand.")
    if doubt or not columns.sizes:
        return {key: columns[key] for key in columns.places}
    if units is None:
        length = columns.sizes["r"]
        units = Units(length, columns.sizes["density"] * length**3)
        warn(
            f"{columns.table.path} is in physical units, and there are no [units] to convert it "
            f"to. Its own serve: length_kpc = {length:.7g} and mass_msun = {units.mass_msun:.7g}."
        )
    return {key: columns[key] * columns.factor(key, units) for key in columns.sizes}


def write_table(path: Path, r: Array, density: Array, mass: Array, potential: Array) -> None:
    """In EXP's form. Each array has the shape (rows,), in model units."""
    header = (
        f"! halowake model table, format {FORMAT_VERSION}\n! r density mass potential\n{len(r)}"
    )
    with replacing(path) as scratch:
        np.savetxt(scratch, np.c_[r, density, mass, potential], "%.16e", header=header, comments="")


def _check_against_density(model: TableModel, values: dict[str, Array]) -> None:
    r = values["r"]
    if "mass" in values:
        error = abs(model.enclosed_mass(r) - values["mass"]) / model.mass
        if error.max() > 0.02:
            worst = error.argmax()
            raise InputError(
                f"at r = {r[worst]:.4g} the mass column has {values['mass'][worst]:.4g} but the "
                f"density integrates to {model.enclosed_mass(r[worst]):.4g}. Check the order of "
                "the columns (r density mass potential) and their units."
            )
    if "potential" in values:
        expected = model.potential(r)
        mismatch = np.ptp(expected - values["potential"]) / np.ptp(expected)
        if mismatch > 0.02:
            warn(
                f"the potential column differs by {mismatch:.0%} from the potential of the "
                "density column with G = 1. Only the density is used."
            )
