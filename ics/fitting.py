"""Fit a sphere or a disk to particles that come with no model."""

import numpy as np
from scipy.interpolate import CubicSpline

from ..formats.shape import Shape, effective_count, enclosing
from ..formats.stored import Piece
from ..models.fitted import FittedDisk, smooth_log_density
from ..models.table import TableModel
from ..support.errors import InputError
from ..support.numerics import Array

_BINS = 80
_FEWEST = 30
# Inside the innermost particles, a steeper cusp would draw the functions to where no mass is.
_STEEPEST_CUSP = -1.0


def fit_sphere(particles: Piece, shape: Shape) -> TableModel:
    """The mean density on spheres about the particles' own center."""
    masses = _weights(particles, shape)
    r = np.linalg.norm(particles.positions - shape.center, axis=1)
    # A few escapers, or a particle right on the center, must not stretch the table.
    inner, outer = enclosing(r, masses, [2 / shape.effective_count, 0.9995])
    inner = max(inner, 1e-5 * shape.half_mass_radius)
    outer = min(1.5 * max(outer, 2 * inner), 1e4 * shape.half_mass_radius)
    edges = np.linspace(np.log(inner), np.log(outer), _BINS + 1)
    counts = np.histogram(r, np.exp(edges), weights=masses)[0]
    profile = smooth_log_density(edges, 4 * np.pi / 3 * np.diff(np.exp(3 * edges)), counts)

    x = np.linspace(edges[0] - 2, edges[-1], 4 * _BINS)
    slope = profile(np.maximum(x, profile.x[0]), 1)
    inside = np.clip(edges[0] - x, 0, 1)
    slope += inside * (np.clip(slope, _STEEPEST_CUSP, 0) - slope)
    log_density = np.r_[0, np.cumsum((slope[1:] + slope[:-1]) / 2 * np.diff(x))]
    shells = log_density + 3 * x
    filled = np.flatnonzero(shells > shells.max() - 14)[-1] + 1
    radii, densities = np.exp(x[:filled]), np.exp(log_density[:filled] - log_density.max())
    return TableModel(radii, densities * particles.masses.sum() / TableModel(radii, densities).mass)


def fit_disk(particles: Piece, shape: Shape) -> FittedDisk:
    """The surface density and the thickness about the particles' own center and plane."""
    masses = _weights(particles, shape)
    offsets = particles.positions - shape.center
    z = offsets @ shape.normal
    R = np.linalg.norm(offsets - np.outer(z, shape.normal), axis=1)
    half, outer = enclosing(R, masses, [0.5, 0.995])
    scale = half / 2
    radius = min(1.2 * outer, 29 * scale)
    edges, x = np.linspace(0, np.arcsinh(radius / scale), _BINS + 1), np.arcsinh(R / scale)
    counts = np.histogram(x, edges, weights=masses)[0]
    surface = smooth_log_density(edges, np.pi * np.diff(np.sinh(edges) ** 2), counts)
    heights = _scale_heights(x, abs(z), masses, 1e-4 * radius)
    return FittedDisk(float(particles.masses.sum()), scale, radius, surface, heights)


def _scale_heights(x: Array, heights: Array, masses: Array, least: float) -> CubicSpline:
    """ln h against x: a cubic or less through the median heights of rings, ignoring strays."""
    rings = int(np.clip(effective_count(masses) // 50, 1, 24))
    fractions = np.sin(np.linspace(0, np.pi / 2, rings + 1)[1:-1]) ** 2
    ring = np.searchsorted(enclosing(x, masses, fractions), x)
    members = [chosen for i in range(rings) if masses[chosen := ring == i].any()]
    middles, medians = (
        np.array([enclosing(values[chosen], masses[chosen], 0.5) for chosen in members])
        for values in (x, heights)
    )
    if medians.min() < least:
        raise InputError(
            "the particles lie in a plane, with no thickness to fit a disk basis to. Give the "
            "component a disk model with scale_height, or a spherical basis."
        )
    weights = np.sqrt([masses[chosen].sum() for chosen in members])
    degree = min(3, (len(members) - 1) // 2)
    fit = np.polyfit(middles, np.log(medians / np.arctanh(0.5)), degree, w=weights)
    nodes = np.linspace(middles[0], middles[-1] + 1e-3, 8)
    return CubicSpline(nodes, np.polyval(fit, nodes), bc_type="clamped")


def _weights(particles: Piece, shape: Shape) -> Array:
    """Masses in units that make them count as Poisson numbers."""
    if shape.effective_count < _FEWEST or not particles.masses.any() or not shape.half_mass_radius:
        raise InputError(
            f"a basis can only be fitted to {_FEWEST} or more particles that have mass and lie "
            'apart. Give a model, or a basis such as { kind = "clutton-brock", scale = 1.0 }.'
        )
    return particles.masses / particles.masses.sum() * shape.effective_count
