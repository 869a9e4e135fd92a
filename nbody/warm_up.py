"""Compile, or load from the cache, the kernels that a simulation will call."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..basis.base import Basis, Field
from . import kernels


def compile_kernels(bases: Mapping[str, Basis], fields: Mapping[Any, Field]) -> None:
    # One point lies far out, where a disk's field calls on the spherical kernels.
    points, ones, origin = np.array([[0.0, 0, 0], [1e30, 0, 0]]), np.ones(2), np.zeros(3)
    for basis in bases.values():
        basis.field(basis.coefficients(points, ones)).evaluate(points)
    for field in fields.values():
        field.evaluate(points)
    kernels.kick(points, points, 0.0)
    kernels.kick_kick_drift(points, points, points, 0.0, 0.0)
    kernels.add_plummer_force(0.0, 1.0, origin, points, points, ones)
    kernels.add_center_sums(np.zeros(7), origin, 1.0, ones, points, points)
    kernels.add_ring_sums(np.zeros((1, kernels.RING_SUMS)), 1.0, origin, ones, points)
