"""The fire-hose limit of a layer of stars: how much hotter in its plane than across it can it be?

The layer is isothermal, with Φ″ = 4πρ + ν², where ν² z is the pull of everything else. A bend
e^(ikx) begins to grow when a static one can hold itself up (Toomre 1966). Stars answer a static
potential, in the harmonic n of their vertical motion at the frequency Ω_z, as an isothermal gas
would, times

    β² + (1 − β²) 2ζ F(ζ),        β = σ_z/σ_x,        ζ = n Ω_z / (√2 k σ_x),

where F is Dawson's integral. Units here are σ_z = 1 and 4πρ(0) = 1.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.special import dawsn

from ...support.cache import Arrays
from ...support.numerics import Array, floats, gauss_rule
from .setting import kept

_PULLS = (0, 0.03, 0.07, 0.12, 0.17)
_WAVENUMBERS = np.geomspace(0.025, 0.25, 26)
_HARMONICS, _PHASES = np.arange(1, 9, 2), 16
_FLATTEST = 0.05


def least_ratio(self_gravity: ArrayLike) -> Array:
    """The least σ_z/σ_x of a stable layer that has this π Σ z_rms/σ_z².

    That measure is 0.907 for a layer that only its own gravity holds, and 0 for test particles.
    """
    strengths, ratios = kept("fire-hose", (), _limits)["table"]
    return np.interp(floats(self_gravity), strengths, ratios, left=0)


def _limits() -> Arrays:
    layers = [_Layer(pull) for pull in reversed(_PULLS)]
    return {"table": np.transpose([(layer.self_gravity, layer.least_ratio()) for layer in layers])}


class _Layer:
    """Orbits over a quarter of their period, and the gravity between their harmonics at each k."""

    def __init__(self, pull: float) -> None:
        def slopes(_: float, state: Array) -> list[float]:
            return [state[1], np.exp(-state[0]) + pull]

        potential = solve_ivp(slopes, (0, 10), [0, 0], dense_output=True, rtol=1e-8, atol=1e-10).sol
        top, d_top = gauss_rule(np.array([0, 1.5, 3.5, 9]) / (1 + 4 * pull) ** 0.4, 8)
        energy, force = potential(top)
        anomaly = (np.arange(_PHASES) + 0.5) * np.pi / (2 * _PHASES)
        z = np.outer(top, np.sin(anomaly))
        speed = np.sqrt(2 * (energy[:, None] - potential(z.ravel())[0].reshape(z.shape)))
        dt = np.outer(top, np.cos(anomaly)) / speed * np.pi / (2 * _PHASES)
        quarter = dt.sum(axis=1, keepdims=True)
        phase = np.pi / 2 * (np.cumsum(dt, axis=1) - dt / 2) / quarter
        # 4π × the mass on each orbit.
        mass = 4 * quarter[:, 0] * np.exp(-energy) * force * d_top / np.sqrt(2 * np.pi)
        self.self_gravity = float(np.sqrt(mass.sum() * mass @ (z**2 * dt / quarter).sum(1)) / 4)

        self._frequencies = (np.pi / (2 * quarter) * _HARMONICS).ravel()
        waves = np.sin(_HARMONICS[:, None] * phase[:, None]) * (dt / quarter)[:, None]
        waves *= np.sqrt(2 * mass)[:, None, None]
        spread = np.einsum("ab,anp->anbp", np.eye(len(top)), waves).reshape(-1, z.size)
        k, here = _WAVENUMBERS[:, None, None], z.reshape(-1, 1)
        odd = np.exp(-k * abs(here - here.T)) - np.exp(-k * (here + here.T))
        self._gravity = spread @ (odd / (4 * k)) @ spread.T

    def gain(self, ratio: float) -> float:
        """The largest factor by which a static bend of any wavelength reproduces itself."""
        zeta = self._frequencies * ratio / (np.sqrt(2) * _WAVENUMBERS[:, None])
        root = np.sqrt(ratio**2 + (1 - ratio**2) * 2 * zeta * dawsn(zeta))
        return float(np.linalg.eigvalsh(root[:, None] * self._gravity * root[..., None]).max())

    def least_ratio(self) -> float:
        ratios = np.geomspace(0.4, _FLATTEST, 5)
        for stable, ratio in pairwise(ratios):
            if self.gain(ratio) > 1:
                return float(brentq(lambda trial: self.gain(trial) - 1, ratio, stable, xtol=1e-4))
        return 0.0
