"""From model units to the physical units in which results are printed and drawn."""

from dataclasses import dataclass
from typing import Any

from ..models.units import Units


@dataclass(frozen=True)
class Scale:
    """Multiply model values by `factor` to get `unit`."""

    factor: float = 1.0
    unit: str = ""

    def label(self, quantity: str) -> str:
        """The quantity's name, with the unit in brackets."""
        return f"{quantity} [{self.unit}]" if self.unit else quantity

    def text(self, value: float) -> str:
        """Three digits, with an exponent only for what is very small or very large."""
        return f"{float(f'{value * self.factor:.3g}'):g} {self.unit}".strip()


@dataclass(frozen=True)
class Scales:
    """A `Scale` for each kind of quantity. Without units, all of them are 1."""

    length: Scale = Scale()
    height: Scale = Scale()
    time: Scale = Scale()
    speed: Scale = Scale()
    surface_density: Scale = Scale()
    density: Scale = Scale()
    mass: Scale = Scale()
    frequency: Scale = Scale()
    acceleration: Scale = Scale()

    @classmethod
    def of(cls, units: Units | None) -> "Scales":
        """Lengths in kpc, heights in pc, times in Gyr and speeds in km/s."""
        if units is None:
            return cls()
        parsecs = 1000 * units.length_kpc
        return cls(
            Scale(units.length_kpc, "kpc"),
            Scale(parsecs, "pc"),
            Scale(units.time_myr / 1000, "Gyr"),
            Scale(units.velocity_kms, "km/s"),
            Scale(units.mass_msun / parsecs**2, r"M$_\odot$/pc$^2$"),
            Scale(units.mass_msun / units.length_kpc**3, r"M$_\odot$/kpc$^3$"),
            Scale(units.mass_msun, "M☉"),
            Scale(units.velocity_kms / units.length_kpc, "km/s/kpc"),
            Scale(units.velocity_kms**2 / units.length_kpc, "km²/s²/kpc"),
        )

    @classmethod
    def of_summary(cls, summary: dict[str, Any]) -> "Scales":
        """Those of the run that wrote this summary.json."""
        units = summary.get("units")
        return cls.of(Units(units["length_kpc"], units["mass_msun"]) if units else None)
