"""The response matrix of a thick disk, from the orbits of its stars.

A star that is kicked by the potential pⱼ at the time s changes its pᵢ* at the time t by the Poisson
bracket {pᵢ*(t), pⱼ(s)}. The mean of that over s and over the stars is the response to an impulse.
With X and V the Fourier transforms of ∂p*/∂x₀ and ∂p*/∂v₀ along an orbit,

    R(ω) = ∫ S(ν) dν/(ν − ω),        S = i Σ m (X V† − V X†).

Neighboring orbits drift apart, so the brackets grow while their mean dies away. At long lags the
same mean is therefore taken by parts, as ⟨pᵢ*(t) {pⱼ(s), ln f}⟩, with the gradient of ln f that
`gradient.py` fits. Its errors cannot upset the balance between a column's inertia and its own
gravity, which the short lags settle.
"""

from itertools import groupby

import numpy as np
from scipy import fft
from scipy.linalg import block_diag

from ...support.cache import Arrays, cached, digest
from ...support.errors import InputError
from ...support.numerics import Array, floats
from ..blocks import Responder
from ..spectrum import FrequencyBins, Spectrum
from .functions import Bends
from .orbit_kernels import evaluate
from .orbits import Batch, taper
from .sample import OrbitSample

_BIN_STEP, _BIN_UNIT = 0.02, 0.05
# The bins reach these multiples of the circular and the vertical frequency at the half-mass radius.
_HIGHEST_BIN, _HIGHEST_VERTICAL = 80.0, 15.0
# The response to an impulse fades as exp[−(τ/τ₀)⁴], and half a record is this many τ₀.
_FADING = 1.7
# The brackets give the response for this many of a batch's `scale`, from a record that is so many
# times as long. Later they are too noisy.
_EARLY, _EARLY_RECORD = 5.0, 5.0
_RINGS, _HEIGHT_STEP = 1024, 0.025


class MassMesh:
    """The time that the orbits spend in each cell of a fine mesh of R and |z|, times their mass."""

    def __init__(self, reach: float, core: float, thinnest: float) -> None:
        self._scales = core, thinnest
        self._steps = float(np.arcsinh(reach / core)) / _RINGS, _HEIGHT_STEP
        self.shape = _RINGS, int(np.arcsinh(reach / thinnest) / _HEIGHT_STEP)
        self.R, self.z = (
            scale * np.sinh(step * (np.arange(count) + 0.5))
            for scale, step, count in zip(self._scales, self._steps, self.shape, strict=True)
        )

    def add(self, cells: Array, masses: Array, states: Array) -> None:
        """Add orbits to `cells`, with the weights in time that their spectra have."""
        x, y, z = np.moveaxis(states[:, :, :3, 0], -1, 0)
        places = [
            np.minimum(np.arcsinh(place / scale) / step, count - 1).astype(int)
            for place, scale, step, count in zip(
                (np.hypot(x, y), abs(z)), self._scales, self._steps, self.shape, strict=True
            )
        ]
        weights = taper(x.shape[1]) ** 2
        np.add.at(cells, tuple(places), np.outer(masses, weights / weights.sum()))


class OrbitResponse(Responder):
    """It answers with the amplitudes of the heights hₙ, and then of the displacements.

    The first feel the loads of outside forces, and the second feel `own_gravity` times the answer.
    A thick disk that tilts rigidly does not have quite the mean height R, so the first amplitude is
    that of the rigid motion, and `heights_of` takes the amplitudes to the true mean heights.
    `masses` lie on `mesh`.
    """

    is_sampled, blur = True, _BIN_STEP

    def __init__(self, functions: Bends, stars: OrbitSample) -> None:
        self.functions, thick = functions, functions.thick
        self.typical_frequency = float(
            thick.planar_potential.circular_frequency(thick.half_mass_radius)
        )
        self.highest_frequency = max(
            _HIGHEST_BIN * self.typical_frequency,
            _HIGHEST_VERTICAL * float(thick.vertical_frequency(thick.half_mass_radius)),
        )
        unit = _BIN_UNIT * self.typical_frequency
        self._bins = FrequencyBins(unit, _BIN_STEP, self.highest_frequency)
        heights = functions.grid.vertical_edges
        self.mesh = MassMesh(functions.grid.size, thick.half_mass_radius, 4 * heights[1])
        self.key = digest(functions.tables, functions.m, stars.key)
        stored = cached("thick", self.key, lambda: self._sum(stars), stars.world)
        self.masses, density = stored["masses"], self._bins.density(stored["moments"])
        self._spectrum = Spectrum(self._bins, density, np.zeros(density.shape[1]), False)
        n, heights = functions.count, functions.heights(self.mesh.R)
        inertia = (heights.T * self.masses.sum(axis=1)) @ heights
        energy = functions.energy(self.mesh.R, self.mesh.z, self.masses)
        self.heights_of, order = np.eye(n), np.arange(n + len(energy))
        if functions.rigid is not None:
            self._sums, self._first_moment = self._moments(density)
            corner = self._first_moment + self._sums[1]
            energy = _bordered(np.array(corner), self._sums[2 + n :], energy)
            self.heights_of[:, 0] = np.linalg.solve(inertia, self._sums[2 : 2 + n])
            order = np.r_[n, :n, n + 1 : n + len(energy)]
        if np.linalg.eigvalsh(energy)[0] <= 0:
            raise InputError(
                "the orbits are too few for so many functions of a warm disk. Raise linear.orbits."
            )
        self.own_gravity = block_diag(np.zeros((n, n)), energy)
        self._amplitudes = np.linalg.inv(block_diag(inertia @ self.heights_of, energy))[:, order]

    def _moments(self, density: Array) -> tuple[Array, float]:
        """∫ S dν of the first row, and ∫ νS dν of its first element."""
        nodes = self._bins.nodes
        areas, centers = (nodes[2:] - nodes[:-2]) / 2, (nodes[2:] + nodes[1:-1] + nodes[:-2]) / 3
        return areas @ density[:, : self._spectrum.size], float(areas * centers @ density[:, 0])

    def _sum(self, stars: OrbitSample) -> Arrays:
        nodes, correlator = self._bins.nodes, _Correlator(self.functions, stars)
        moments, cells = np.zeros((len(nodes), correlator.pairs)), np.zeros(self.mesh.shape)
        for step, batches in groupby(stars.schedule.batches(), lambda batch: batch.step):
            for batch in batches:
                self.mesh.add(cells, stars.masses[batch.rows], correlator.add(batch))
            moments[1:-1] += _binned(nodes, step, correlator.collect())
        stars.world.sum_in_place(moments)
        stars.world.sum_in_place(cells)
        return {"moments": moments, "masses": cells}

    def _bare(self, frequencies: Array) -> Array:
        """R(ω) among the rigid motion and the tables, with the shape (ω, n, n).

        A rigid motion u has the potential d(u·v)/dt + u·∇Φ_spheres along every orbit. Its row is
        built from those two terms, which makes a rigid tilt an exact solution.
        """
        matrices = self._spectrum(frequencies)
        if self.functions.rigid is None:
            return matrices[:, 2:, 2:]
        row = frequencies[:, None] * matrices[:, 0] + matrices[:, 1] + self._sums
        corner = frequencies * row[:, 0] + row[:, 1] + self._first_moment + self._sums[1]
        return _bordered(corner, row[:, 2:], matrices[:, 2:, 2:])

    def __call__(self, frequencies: Array) -> Array:
        return self._amplitudes @ self._bare(frequencies) @ self._amplitudes.T


def _bordered(corner: Array, row: Array, rest: Array) -> Array:
    """Symmetric matrices with a further first row and column."""
    top = np.concatenate([corner[..., None], row], axis=-1)[..., None, :]
    return np.concatenate([top, np.concatenate([row[..., None], rest], axis=-1)], axis=-2)


class _Correlator:
    """Sums C(τ) = ∫ S e^(−iντ) dν over batches that have the same step, for τ ≥ 0."""

    def __init__(self, functions: Bends, stars: OrbitSample) -> None:
        self._masses, self._flows, size = stars.masses, stars.flows, len(functions.tables) + 2
        rigid = np.zeros((3, 4), complex) if functions.rigid is None else functions.rigid.conj()
        tables = np.ascontiguousarray(np.moveaxis(functions.tables, 0, -1), np.float32)
        self._arguments = stars.frozen, tables, functions.m, rigid
        self._size, self._upper = size, np.triu_indices(size)
        self.pairs = len(self._upper[0])
        self._spectra: dict[tuple[int, float, bool], Array] = {}

    def add(self, batch: Batch) -> Array:
        """Returns the part of the states whose mean the brackets are taken over."""
        states, count = batch.states, batch.states.shape[1]
        early = _EARLY * batch.scale / batch.step
        half = min(8 * int(np.ceil(_EARLY_RECORD * early / 16)), count // 2)
        middle = np.ascontiguousarray(states[:, count // 2 - half : count // 2 + half])
        along = states[..., 1:].reshape(len(states), -1, 6) @ self._flows[batch.rows, :, None]
        pair = np.stack([states[..., 0], along.reshape(*states.shape[:3])], axis=-1)
        for part, is_late in ((middle, False), (pair, True)):
            key = part.shape[1], early, is_late
            spectrum = self._spectrum(part, self._masses[batch.rows], 1 if is_late else 3)
            self._spectra[key] = self._spectra.get(key, 0) + spectrum
        return middle

    def _spectrum(self, states: Array, masses: Array, rank: int) -> Array:
        """Im Σ m X V† at each frequency of a transform that is half as long again as the record."""
        orbits, count = states.shape[:2]
        series = np.zeros((2, 3 * count // 2, orbits, rank, self._size), np.complex64)
        evaluate(*self._arguments, states, np.outer(np.sqrt(masses), taper(count)), series)
        left, right = fft.fft(
            series.reshape(2, -1, rank * orbits, self._size), axis=1, overwrite_x=True
        )
        return (left.swapaxes(1, 2) @ np.conj(right, out=right)).imag

    def collect(self) -> Array:
        """The upper triangles by lag, and a fresh start.

        The taper's own correlation is divided out, and a fading with a flat top takes its place.
        That smooths S, and leaves its moments up to the third as they are.
        """
        total = np.zeros((max(count for count, *_ in self._spectra) // 2, self.pairs), complex)
        for (count, early, is_late), spectrum in self._spectra.items():
            lags, weights = np.arange(count // 2), taper(count)
            overlap = np.correlate(weights, weights, "full")[count - 1 :][lags]
            share = np.exp(-((lags / early) ** 4))
            if is_late:
                share = (1 - share) * np.exp(-((_FADING * lags / len(lags)) ** 4)) / 2
            packed = floats((spectrum + spectrum.swapaxes(1, 2))[:, *self._upper])
            total[lags] -= fft.ihfft(packed, axis=0)[lags] * (share / overlap)[:, None]
        self._spectra = {}
        return total


def _binned(nodes: Array, step: float, correlations: Array) -> Array:
    """The integrals of S with the inner hats, up to the highest frequency that `step` resolves."""
    middle, width = (nodes[1:] + nodes[:-1])[:, None] / 2, np.diff(nodes)[:, None]
    times = step * np.arange(1, len(correlations))
    # By parts, a hat's transform is the difference of the means of the wave over its two sides.
    means = np.exp(1j * middle * times) * np.sinc(width * times / (2 * np.pi))
    hats = np.c_[(width[1:] + width[:-1]) / 4, np.diff(means, axis=0) / (1j * times)]
    hats[abs(nodes[1:-1]) > np.pi / step] = 0
    return step / np.pi * (hats.real @ correlations.real - hats.imag @ correlations.imag)
