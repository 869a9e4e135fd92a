"""Choose the functions of a disk basis, so that it can carry a warp.

A truncated basis binds a flat disk better than a bent one, and so pulls it back to z = 0. To keep
that false force small the functions are thicker than the disk and reach past its edge:

    d(R, z) = envelope(R) × polynomial(R) × sech²(z/w) P_k(tanh(z/w)) / w,    w ∝ local thickness.

Their potentials come from `MeridionalGrid`, and are made orthonormal in the energy product.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from ..models.meridional import MeridionalGrid
from ..models.thick_disk import ThickDisk
from ..support.cache import Arrays, remembered
from ..support.errors import InputError
from ..support.numerics import Array, smooth_step
from .cylindrical import DiskBasis, upper_half

_REACH_IN_DISK_RADII = 1.3
_SECH_WIDTH_PER_RMS = np.sqrt(12) / np.pi


@dataclass(frozen=True)
class DiskBasisOptions:
    """`nmax` radial × `vertical` functions for each m, `thickness` times as thick as the disk.

    Above `plane_mmax` there are only functions with no surface density. They carry a tilt's higher
    harmonics, and leave a bar too little self-gravity to grow.
    """

    mmax: int = 4
    nmax: int = 16
    vertical: int = 8
    thickness: float = 1.5
    even_m: bool = False
    plane_mmax: int = 16

    def __post_init__(self) -> None:
        limits = {"mmax": (0, 16), "nmax": (2, 48), "vertical": (2, 16), "thickness": (1, 5)}
        for name, (low, high) in (limits | {"plane_mmax": (0, 16)}).items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"{name} must be from {low} to {high}, not {getattr(self, name)}.")


def disk_basis(disk: ThickDisk, options: DiskBasisOptions | None = None) -> DiskBasis:
    """The basis matched to `disk`. Within each m and parity, the noisiest function comes first."""
    inputs = disk, options or DiskBasisOptions()
    tables: dict[str, Any] = remembered("disk-basis", inputs, lambda: _tables(*inputs))
    return DiskBasis(**tables, even_m=inputs[1].even_m)


def _tables(disk: ThickDisk, options: DiskBasisOptions) -> Arrays:
    grid = disk.make_grid(min(0.09, 1.45 / options.nmax), min(0.25, 2 / options.vertical))
    equilibrium = disk.density(grid.R[:, None], grid.z)
    profiles = _vertical_profiles(disk, grid, options)
    halves: tuple[list[Array], list[Array]] = ([], [])
    for m in range(options.mmax + 1):
        radial = _radial_functions(disk, grid, m, options.nmax)
        for odd, half in enumerate(halves):
            densities = (radial[:, None, :, None] * profiles[odd::2]).reshape(
                -1, *equilibrium.shape
            )
            if m > options.plane_mmax and not odd:
                densities[:: len(profiles[::2])] = 0  # those with P₀
            if m == 0 and not odd:
                densities[-1] = equilibrium  # so that the undisturbed disk has its exact field
            half.append(upper_half(_orthonormal(grid, m, bool(odd), densities, equilibrium)))
    # Every step reads these twice. Rounded, they still define one basis for deposit and force.
    even, odd_half = (np.array(half, np.float32) for half in halves)
    edges = {"radial_edges": grid.radial_edges, "vertical_edges": grid.vertical_edges}
    return edges | {"even": even, "odd": odd_half}


def _vertical_profiles(disk: ThickDisk, grid: MeridionalGrid, options: DiskBasisOptions) -> Array:
    """Shape (k, R, z)."""
    # A cuspy bulge pinches the innermost disk; following that would waste functions on no mass.
    R = np.hypot(grid.R, disk.half_mass_radius / 8)
    width = options.thickness * _SECH_WIDTH_PER_RMS * disk.rms_height(R)[:, None]
    height = np.tanh(grid.z / width)
    polynomials = np.moveaxis(legendre.legvander(height, options.vertical - 1), -1, 0)
    return polynomials * (1 - height**2) / width


def _radial_functions(disk: ThickDisk, grid: MeridionalGrid, m: int, count: int) -> Array:
    """Shape (n, R). The polynomials are orthogonal under the envelope, for good conditioning."""
    R, model = grid.R, disk.disk
    reach = _REACH_IN_DISK_RADII * model.radius
    stretched = model.surface_density(R / _REACH_IN_DISK_RADII) / model.surface_density(0.0)
    envelope = stretched * smooth_step(5 * (1 - R / reach))
    argument = np.arcsinh(np.hypot(2 * R / disk.half_mass_radius, 0.5))
    functions = [envelope * (R / np.hypot(R, disk.half_mass_radius / 2)) ** m]
    weight = R * grid.dR / reach**2 / np.maximum(envelope, 1e-200)
    functions[0] /= np.sqrt(functions[0] ** 2 @ weight)
    for _ in range(1, count):
        following, earlier = argument * functions[-1], np.array(functions)
        for _ in range(2):
            following = following - (earlier @ (weight * following)) @ earlier
        functions.append(following / np.sqrt(following**2 @ weight))
    return np.array(functions)


def _orthonormal(
    grid: MeridionalGrid, m: int, odd: bool, densities: Array, equilibrium: Array
) -> Array:
    """Tables of orthonormal potentials, rotated so that their shot noise is uncorrelated."""
    tables = grid.poisson_solver(m, odd)(densities)
    potentials = grid.evaluate(tables, grid.R, grid.z).reshape(len(tables), -1)
    volume = np.pi * (1 + (m == 0)) * grid.volume.ravel()
    energy = -(densities.reshape(len(tables), -1) * volume) @ potentials.T
    scaling = 1 / np.sqrt(np.where(np.diag(energy) > 0, np.diag(energy), np.inf))
    values, vectors = np.linalg.eigh(energy * np.outer(scaling, scaling))
    # Directions that the grid cannot tell apart become zero functions, which keeps the shape.
    distinct = values > 1e-10 * values[-1]
    mixing = scaling[:, None] * vectors * distinct / np.sqrt(np.where(distinct, values, 1))

    potentials = mixing.T @ potentials
    noise = (potentials * volume * equilibrium.ravel()) @ potentials.T
    tables = np.tensordot((mixing @ np.linalg.eigh(noise)[1][:, ::-1]).T, tables, axes=1)
    flat = upper_half(tables).reshape(len(tables), -1)
    extreme = flat[np.arange(len(flat)), abs(flat).argmax(axis=1)]
    return -np.sign(extreme)[:, None, None] * tables
