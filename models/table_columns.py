"""Which column of a table holds which quantity, and in what unit."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..support.errors import InputError, warn
from ..support.headings import Vocabulary
from ..support.numerics import Array
from ..support.tables import Table
from ..support.unit_words import for_astropy, is_cosmological
from .units import DENSITY, LENGTH, MASS, SPEED, TIME, Dimension, Units

POTENTIAL = Dimension("a potential", "(km/s)^2", (2, 0, -2))


@dataclass(frozen=True)
class Quantity:
    """What a column may hold: its `title` in messages, its other `names`, and its dimension."""

    title: str
    names: tuple[str, ...] = ()
    dimension: Dimension | None = None


def vector(symbol: str, words: Sequence[str], dimension: Dimension) -> dict[str, Quantity]:
    """Three components, such as vx, vy and vz, which may also be named vel_x or x_vel."""
    return {
        symbol + axis: Quantity(
            symbol + axis, (*(w + axis for w in words), *(axis + w for w in words)), dimension
        )
        for axis in "xyz"
    }


@dataclass(frozen=True)
class Purpose:
    """The `quantities` that a kind of table may hold, and an `example` of its line of names."""

    quantities: Mapping[str, Quantity]
    example: str

    @property
    def vocabulary(self) -> Vocabulary:
        """Each quantity's other names."""
        return {key: quantity.names for key, quantity in self.quantities.items()}

    @property
    def advice(self) -> str:
        """The sentence that ends a refusal."""
        return f"Name the columns in a line above the table, such as: # {self.example}"


class Columns:
    """The `places` of the quantities that `table` holds, and the `sizes` of their units.

    A size is in kpc, solar masses and Myr, and only quantities that have a unit have one.
    `guess` gives the order of unnamed columns, with "" for one to ignore, or else raises.
    """

    def __init__(
        self, table: Table, purpose: Purpose, guess: Callable[[Table], Sequence[str]]
    ) -> None:
        self.table, self.purpose = table, purpose
        self.is_guessed = not table.header.headings
        if self.is_guessed:
            self._candidates = {key: [i] for i, key in enumerate(guess(table)) if key}
        else:
            self._candidates = table.header.candidates(purpose.vocabulary)
        self.places = {key: found[0] for key, found in self._candidates.items() if len(found) == 1}
        self.sizes: dict[str, float] = {}
        self._units: dict[str, str] = {}
        self._is_inferred = False

    def __getitem__(self, key: str) -> Array:
        return self.table.rows[:, self.places[key]]

    def __contains__(self, key: str) -> bool:
        return key in self.places

    def require(self, keys: Collection[str]) -> None:
        """Refuse a table that lacks one of these quantities. Then find the units of all."""
        headings, path = self.table.header.headings, self.table.path
        for key in keys:
            if len(found := self._candidates.get(key, ())) > 1:
                both = " and ".join(f"'{headings[index].text}'" for index in found[:2])
                title = self.purpose.quantities[key].title
                raise InputError(f"{path}: both {both} could be {title}. Rename one of them.")
        if missing := [key for key in keys if key not in self]:
            shown = ", ".join(f"'{heading.text}'" for heading in headings[:12])
            titles = " and ".join(self.purpose.quantities[key].title for key in missing)
            raise InputError(
                f"{path} has no column named {', '.join(missing)}: its columns are {shown}"
                f"{', …' * (len(headings) > 12)}, and it must hold {titles}. If it does, "
                f"correct the names, as in: # {self.purpose.example}"
            )
        self._find_units(keys)

    def _find_units(self, needed: Collection[str]) -> None:
        header = self.table.header
        dimensions = {key: self.purpose.quantities[key].dimension for key in self.places}
        for key, dimension in dimensions.items():
            if dimension and (unit := header.column_units[self.places[key]]):
                try:
                    self.sizes[key], self._units[key] = self._size(unit, dimension, key), unit
                except InputError:
                    if key in needed:
                        raise
                    del self.places[key]  # such as phi[deg], which is no potential
        own = dict(self.sizes)
        for key, dimension in dimensions.items():
            if dimension is None or key in own or key not in self:
                continue
            # In "x y z [kpc]", one unit serves the whole vector.
            alike = {
                own[other]: self._units[other] for other in own if dimensions[other] is dimension
            }
            found = alike or self._stated(dimension)
            if len(found) == 1:
                ((self.sizes[key], self._units[key]),) = found.items()
                self._is_inferred |= not alike and key in needed

    def _size(self, unit: str, dimension: Dimension, key: str) -> float:
        column = f"{self.table.path}: the unit '{unit}' of {self.purpose.quantities[key].title}"
        if is_cosmological(unit):
            raise InputError(
                f"{column} is comoving or holds h, which leaves it in doubt. Convert the values "
                f"to a physical unit, such as {dimension.unit}."
            )
        if (size := _size_of(unit, dimension)) is None:
            raise InputError(
                f"{column} is not a known unit of {dimension.name}, such as {dimension.unit}. "
                "Correct it; for model units, give none."
            )
        return size

    def _stated(self, dimension: Dimension) -> dict[float, str]:
        """The units that a line such as "units: kpc, Msun" gives to this dimension."""
        stated = self.table.header.stated
        if not stated or any(map(is_cosmological, stated)):
            return {}
        found = {size: unit for unit in stated if (size := _size_of(unit, dimension))}
        if found or dimension not in (DENSITY, SPEED):
            return found
        top, power = (MASS, 3) if dimension is DENSITY else (LENGTH, 1)
        return {
            above / below**power: f"({over})/({under}){'^3' * (power > 1)}"
            for above, over in self._stated(top).items()
            for below, under in self._stated(LENGTH if power > 1 else TIME).items()
        }

    def doubt(self, needed: Collection[str]) -> str:
        """A sentence if the header speaks of units but leaves some of `needed` without, else ""."""
        bare = [self.purpose.quantities[key].title for key in needed if key not in self.sizes]
        header = self.table.header
        units = dict.fromkeys([*self._units.values(), *header.stated, *header.mentioned])
        if not (bare and units):
            return ""
        return (
            f"{self.table.path}: the lines above the table mention {', '.join(list(units)[:6])} "
            f"but give no unit to {' or '.join(bare)}, which leaves its units in doubt. Give every "
            "column its unit, as in x[kpc]. For model units, mention none."
        )

    def factor(self, key: str, units: Units) -> float:
        """What takes this quantity's values to model units."""
        dimension = self.purpose.quantities[key].dimension
        assert dimension is not None and dimension.powers is not None
        model = np.array([units.length_kpc, units.mass_msun, units.time_myr]) ** dimension.powers
        return self.sizes[key] / float(model.prod())

    def tell(self, keys: Collection[str]) -> None:
        """Say what was taken for what, unless the header left no room for a mistake."""
        header, places = self.table.header, {key: self.places[key] for key in keys}
        is_unsure = self.is_guessed or self._is_inferred
        vocabulary = self.purpose.vocabulary
        if not (is_unsure or any(header.is_partly_known(i, vocabulary) for i in places.values())):
            return
        taken = ", ".join(
            (f"column {index + 1}" if self.is_guessed else f"'{header.headings[index].text}'")
            + f" for {self.purpose.quantities[key].title}"
            + (f" in {self._units[key]}" if key in self._units else "")
            for key, index in sorted(places.items(), key=lambda item: item[1])
        )
        warn(
            f"{self.table.path} does not fully name its columns. Taken: {taken}"
            f"{', with no units' * (not self.sizes)}. {self.purpose.advice}"
        )


def _size_of(unit: str, dimension: Dimension) -> float | None:
    """In kpc, solar masses and Myr. None if the unit is unknown, or measures something else."""
    from astropy import units as u  # slow to load, and most tables do without it

    assert dimension.powers is not None
    length, mass, time = dimension.powers
    target = u.kpc**length * u.Msun**mass * u.Myr**time
    # The density of dark matter is often given in GeV/cm³.
    equivalencies = u.mass_energy() if "gev" in unit.lower() else []
    try:
        size = float(u.Unit(for_astropy(unit)).to(target, equivalencies=equivalencies))
    except (ValueError, TypeError, ArithmeticError, RecursionError):
        return None
    return size if 1e-100 < size < 1e100 else None
