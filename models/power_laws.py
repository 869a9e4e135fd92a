"""Spheres whose density joins two power laws, and may be cut off."""

from typing import Any

import numpy as np

from ..support.errors import InputError, require_positive
from ..support.numerics import Array
from .numerical_spheres import EDGE_IN_TRUNCATIONS, NumericalSphere
from .units import DENSITY, Density, Length, Mass

STEEPEST_CUSP = 1.9
# 3H₀²/8πG in M☉/kpc³, for H₀ = 67.66 km/s/Mpc (Planck Collaboration 2020).
CRITICAL_DENSITY = 127.05


class DoublePowerLaw(NumericalSphere):
    """ρ = ρ₀ x^(−γ) (1 + x^α)^((γ−β)/α) exp[−(r/truncation)^ξ], with x = r/scale (Zhao 1996).

    γ is the `inner_slope`, β the `outer_slope`, α the `sharpness` and ξ the `truncation_power`.
    Give either the total `mass`, which is 1 by default, or ρ₀ as `density`.
    """

    def __init__(
        self,
        mass: Mass | None = None,
        scale: Length = 1.0,
        inner_slope: float = 1.0,
        outer_slope: float = 4.0,
        sharpness: float = 1.0,
        truncation: Length | None = None,
        truncation_power: float | None = None,
        density: Density | None = None,
    ) -> None:
        require_positive(mass=mass, scale=scale, density=density, sharpness=sharpness)
        require_positive(truncation=truncation, truncation_power=truncation_power)
        if mass is not None and density is not None:
            raise InputError("give mass or density, not both.")
        if not 0 <= inner_slope <= min(STEEPEST_CUSP, outer_slope):
            raise InputError(
                f"inner_slope must be from 0 to {STEEPEST_CUSP}, and at most outer_slope, "
                f"not {inner_slope}."
            )
        if truncation is None and outer_slope < 4:
            raise InputError(
                "truncation is missing. With an outer_slope below 4 too much of the mass lies far "
                "out, so add the radius at which to cut it off."
            )
        self.inner_slope, self.outer_slope, self.sharpness = inner_slope, outer_slope, sharpness
        self.scale, self.truncation = scale, truncation or np.inf
        self.truncation_power = truncation_power or 2.0
        self.radius = self.truncation * EDGE_IN_TRUNCATIONS ** (2 / self.truncation_power)
        self._amplitude = density or 1.0
        self._integrate(None if density else mass or 1.0)

    def _shape(self, r: Array) -> Array:
        x, alpha = r / self.scale, self.sharpness
        bend = (self.inner_slope - self.outer_slope) / alpha * np.log1p(x**alpha)
        cutoff = (r / self.truncation) ** self.truncation_power
        return self._amplitude * x**-self.inner_slope * np.exp(bend - cutoff)


class NFW(DoublePowerLaw):
    """ρ ∝ exp[−(r/truncation)^ξ] / [r (r + a)²] (Navarro, Frenk & White 1997).

    The profile has no finite mass, so it is always cut off. Give it in one of two ways:

    - by the total `mass` and a = `scale`. By default it is cut off at 10 a, with ξ = 2.
    - by `m200`, the mass inside the radius `r200` within which the mean density is 200 times the
      `critical_density`, and the `concentration` r200/a. By default it is cut off at 2 r200, with
      ξ = 6, which leaves the profile inside r200 nearly as it is. The default critical density is
      today's, so the model then waits for the units of its `Galaxy`.
    """

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        if kwargs.get("m200") is not None and kwargs.get("critical_density") is None:
            kwargs["critical_density"] = DENSITY.quantity(f"{CRITICAL_DENSITY} {DENSITY.unit}")
        return super().__new__(cls, *args, **kwargs)

    def __init__(
        self,
        mass: Mass | None = None,
        scale: Length | None = None,
        truncation: Length | None = None,
        *,
        truncation_power: float | None = None,
        m200: Mass | None = None,
        concentration: float | None = None,
        critical_density: Density | None = None,
    ) -> None:
        require_positive(m200=m200, concentration=concentration, critical_density=critical_density)
        require_positive(scale=scale, truncation=truncation)
        self.r200: float | None = None
        if m200 is None and concentration is None and critical_density is None:
            scale = scale or 1.0
            super().__init__(mass, scale, 1, 3, 1, truncation or 10 * scale, truncation_power)
            return
        if not (m200 and concentration and critical_density) or mass or scale:
            raise InputError("give either mass and scale, or m200 and concentration.")
        self.r200 = (m200 / (800 * np.pi / 3 * critical_density)) ** (1 / 3)
        cutoff = truncation or 2 * self.r200, truncation_power or 6.0
        super().__init__(None, self.r200 / concentration, 1, 3, 1, *cutoff)
        self._integrate(m200 / float(self.enclosed_mass(self.r200)))
