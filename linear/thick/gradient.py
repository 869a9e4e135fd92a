"""The gradient of a sampled DF in phase space, fitted to the orbits themselves.

A steady f depends on three integrals: E, L and the mean of v_z² along the orbit. The gradient of
ln f is a sum of theirs, with three factors that are smooth functions of the integrals. These follow
from ⟨e·∂ ln f/∂v + ∇ᵥ·e⟩ = 0, which holds by parts for any vector field e.
"""

import numpy as np

from ...support.mpi import World
from ...support.numerics import Array
from .orbit_kernels import Frozen, follow
from .orbits import Batch, Schedule, taper

_ORBITS_PER_KNOT, _MOST_KNOTS = 400, 16
_STEP = 1e-5


def fit_flows(schedule: Schedule, frozen: Frozen, masses: Array, world: World) -> Array:
    """(∂ ln f/∂v, −∂ ln f/∂x) at the starts of this rank's orbits: shape (orbits, 6).

    It is the displacement that leads to a neighbor with the same integrals, and so never grows.
    """
    starts = schedule.starts
    flows, overlaps = np.zeros((len(starts), 3, 6)), np.empty((len(starts), 3, 3))
    ends = follow(frozen, starts, _STEP, np.ones(len(starts), np.int64), 3)[..., 0]
    flows[:, 0] = (ends[:, 2] - ends[:, 0]) / (2 * _STEP)
    flows[:, 1, [0, 1, 3, 4]] = starts[:, [1, 0, 4, 3]] * [-1, 1, -1, 1]
    heats = np.empty(len(starts))
    for batch in schedule.batches():
        heats[batch.rows], flows[batch.rows, 2] = _third_integral(batch)
        overlaps[batch.rows] = _overlaps(batch, flows[batch.rows])
    momenta = starts[:, 0] * starts[:, 4] - starts[:, 1] * starts[:, 3]
    integrals = np.c_[schedule.energies, momenta, heats]

    everyone = (
        np.concatenate(world.from_every_rank(part)) for part in (integrals, overlaps, masses)
    )
    factors = _Factors(schedule, *everyone)
    return np.einsum("oa,oax->ox", factors(integrals, overlaps), flows)


def _weights(batch: Batch) -> Array:
    weights = taper(batch.states.shape[1]) ** 2
    return weights / weights.sum()


def _third_integral(batch: Batch) -> tuple[Array, Array]:
    """The mean of v_z², and its flow at the start."""
    vertical = batch.states[:, :, 5]
    sums = ((vertical[..., 0] * _weights(batch))[:, None] @ vertical)[:, 0]
    return sums[:, 0], 2 * np.c_[sums[:, 4:], -sums[:, 1:4]]


def _overlaps(batch: Batch, flows: Array) -> Array:
    """⟨e·∂I/∂v⟩ as (orbit, e, integral), for e = v_R along R, R around the axis and v_z along z."""
    x, y, _, vx, vy, vz = np.moveaxis(batch.states[..., 0], -1, 0)
    radial, zero = (x * vx + y * vy) / (x**2 + y**2), 0 * x
    fields = np.array([[radial * x, radial * y, zero], [-y, x, zero], [zero, zero, vz]])
    fields = (fields * _weights(batch)).transpose(2, 0, 3, 1).reshape(len(x), 3, -1)
    return fields @ batch.states[:, :, :3, 1:].reshape(len(x), -1, 6) @ flows.swapaxes(1, 2)


class _Factors:
    """∂ ln f/∂I for the three integrals: broken lines in E, times low powers of the other two."""

    def __init__(
        self, schedule: Schedule, integrals: Array, overlaps: Array, masses: Array
    ) -> None:
        self._circular = schedule.circular_energies, schedule.circular_momenta
        count = int(np.clip(len(masses) // _ORBITS_PER_KNOT, 2, _MOST_KNOTS))
        self._knots = np.quantile(integrals[:, 0], np.linspace(0.02, 0.98, count))
        hats = self._hats(integrals[:, 0]) * masses[:, None]
        self._typical = np.log(self._excesses(integrals) @ hats / hats.sum(axis=0))

        values, sizes = self._terms(integrals), abs(integrals).mean(axis=0)
        slopes = [
            (self._terms(integrals + shift) - self._terms(integrals - shift)) / (2 * shift.max())
            for shift in np.diag(_STEP * sizes)
        ]
        divergences = np.einsum("oea,aok->oek", overlaps, slopes)
        divergences += np.array([1, 0, 1])[:, None] * values[:, None]
        pairs, weighted = overlaps @ self._mixing(integrals, overlaps), values.T * masses
        matrix = np.block(
            [[weighted * pairs[:, e, a] @ values for a in range(3)] for e in range(3)]
        )
        wanted = -np.tensordot(masses, divergences, 1).ravel()
        scaling = 1 / abs(np.diag(matrix))
        solution = np.linalg.lstsq(matrix * scaling[:, None], wanted * scaling, rcond=1e-8)[0]
        self._coefficients = solution.reshape(3, -1).T

    def _hats(self, energies: Array) -> Array:
        return np.array(
            [np.interp(energies, self._knots, row) for row in np.eye(len(self._knots))]
        ).T

    def _excesses(self, integrals: Array) -> Array:
        """How far an orbit is from a circle, and from the plane."""
        circularity = integrals[:, 1] / np.interp(integrals[:, 0], *self._circular)
        return np.array([np.maximum(1 - circularity**2, 1e-9), integrals[:, 2]])

    def _terms(self, integrals: Array) -> Array:
        hats = self._hats(integrals[:, 0])
        ratios = self._excesses(integrals) / np.exp(self._typical @ hats.T)
        eccentric, high = ratios / (1 + ratios) - 0.5
        powers = np.array([1 + 0 * high, high, high**2, eccentric]).T
        return (hats[:, :, None] * powers[:, None]).reshape(len(hats), -1)

    def _mixing(self, integrals: Array, overlaps: Array) -> Array:
        """The first factor goes with E − ΩL, which measures the radial motion alone."""
        mixing = np.tile(np.eye(3), (len(integrals), 1, 1))
        mixing[:, 1, 0] = -overlaps[:, 1, 0] / overlaps[:, 1, 1]
        mixing[:, :, 2] /= np.exp(self._hats(integrals[:, 0]) @ self._typical[1])[:, None]
        return mixing

    def __call__(self, integrals: Array, overlaps: Array) -> Array:
        factors = self._terms(integrals) @ self._coefficients
        return (self._mixing(integrals, overlaps) @ factors[..., None])[..., 0]
