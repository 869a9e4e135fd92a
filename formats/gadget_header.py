"""The units and the cosmology of an HDF5 snapshot, where each program keeps them."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..models.units import Units
from .cosmology import (
    HUBBLE_UNIT,
    MYR_PER_KPC_PER_KMS,
    Cosmology,
    expansion_history,
    gadget_cosmology,
    looks_cosmological,
)
from .foreign_hdf5 import numbers_in
from .reading import Scales

# Gadget-4 and AREPO keep parameters in a group of their own, and SWIFT and EAGLE in several.
_GROUPS = ("Header", "Units", "Parameters", "Cosmology", "RuntimePars", "Policy")
CM_PER_KPC, GRAMS_PER_MSUN = 3.085677581491367e21, 1.98841e33
_SWIFT_CONSTANTS = "PhysicalConstants/InternalUnits"


class Metadata:
    """The numbers among a snapshot's attributes, whichever of its groups holds them."""

    def __init__(self, file: Any) -> None:
        self._groups = [file[name] for name in (*_GROUPS, _SWIFT_CONSTANTS) if name in file]

    def _values(self, *keys: str) -> Any:
        for key in keys:
            for group in self._groups:
                if key in group.attrs and group.attrs.get_id(key).dtype.kind in "biuf":
                    return numbers_in(group, key)
        return [None]

    def _number(self, *keys: str) -> float | None:
        value = self._values(*keys)[0]
        if value is not None and not (value == 0 or 1e-60 < abs(value) < 1e60):
            raise ValueError(f"its {keys[0]} is {value:g}")
        return None if value is None else float(value)

    def units(self) -> dict[str, float]:
        """The stated units, under the keys of `read` and before any factor of a or h."""
        number = self._number
        length = number("UnitLength_in_cm", "Unit length in cgs (U_L)", "UnitLength_In_CGS")
        mass = number("UnitMass_in_g", "Unit mass in cgs (U_M)", "UnitMass_In_CGS")
        time = number("Unit time in cgs (U_t)")
        speed = number("UnitVelocity_in_cm_per_s", "UnitVelocity_In_CGS")
        speed = speed or (length / time if length and time else None)
        if not (length and mass and speed) or min(length, mass, speed) < 0:
            return {}
        # GIZMO alone has divided by h already.
        has_h = number("UnitLength_in_cm") is None and number("UnitLength_In_CGS")
        h = (has_h and self._is_cosmological() and number("HubbleParam")) or 1.0
        own = Units(abs(h) * length / CM_PER_KPC, abs(h) * mass / GRAMS_PER_MSUN)
        # A run that sets its own G has made its units meaningless.
        given = number(
            "GravityConstantInternal", "Gravitational_Constant_In_Code_Inits", "newton_G"
        )
        if given and abs(given / (1e5 * own.velocity_kms / speed) ** 2 - 1) > 0.01:
            return {}
        return asdict(own) | {"velocity_kms": speed / 1e5}

    def _is_cosmological(self) -> bool:
        number = self._number
        flag = number("ComovingIntegrationOn", "Cosmological run", "cosmological integration")
        if flag is not None:
            return bool(flag)
        redshift, box = number("Redshift") or 0.0, number("BoxSize") or 0.0
        return looks_cosmological(number("Time"), redshift, box, number("Omega0") or 0.0)

    def cosmology(self) -> Cosmology | None:
        """None for a run in static space."""
        if not self._is_cosmological():
            return None
        number, redshift = self._number, self._number("Redshift")
        if redshift is None:
            redshift = 1 / (number("Scale-factor", "ExpansionFactor", "Time") or 1.0) - 1
        if not -1 < redshift < 1e10:
            raise ValueError(f"its redshift is {redshift:g}")
        box = np.resize(abs(self._values("BoxSize")), 3) if number("BoxSize") else np.zeros(3)
        h, units = number("HubbleParam", "h"), self.units()
        matter = number("Omega0", "Omega_Matter", "Omega_m")
        vacuum = number("OmegaLambda", "Omega_Lambda", "Omega_lambda")
        if h is not None and h < 0:
            raise ValueError(f"its h is {h:g}")
        per_time = units["velocity_kms"] / units["length_kpc"] if units else 0.0
        if number("Cosmological run", "cosmological integration") is None:
            # Gadget-4 may keep h in "Hubble", and then has HubbleParam = 1.
            unit = (number("Hubble") or 0.0) * per_time or HUBBLE_UNIT
            return gadget_cosmology(redshift, box, h, matter, vacuum, unit)
        # SWIFT has no factors of h, and stores peculiar velocities and the age as they are.
        a, time = 1 / (1 + redshift), number("Time")
        hubble, age = expansion_history(a, h and h * HUBBLE_UNIT, matter, vacuum)
        now, today = number("H [internal units]"), number("H0 [internal units]")
        if h and now and today:  # this counts radiation, neutrinos and w(a) too
            hubble = h * HUBBLE_UNIT * now / today
        age = time / per_time * MYR_PER_KPC_PER_KMS if time and per_time else age
        return Cosmology(a, box, Scales(a, 1.0, 1.0), hubble, age)
