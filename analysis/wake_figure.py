"""The wake of a spherical component, in the plane of the satellite's orbit."""

import numpy as np
from matplotlib.figure import Figure

from ..basis.harmonics import degrees_and_orders, real_harmonics
from ..basis.series import CoefficientSeries
from ..basis.spherical import SphericalBasis
from ..support.numerics import Array
from .results import SimulationResults
from .style import Scales, panels, signed_map

_AZIMUTHS = 180


def density_in_plane(
    series: CoefficientSeries, rotation: Array, radii: Array, records: Array, turns: Array
) -> Array:
    """The l > 0 density on a polar mesh, averaged over `records`, each turned back by its angle.

    The shape is (radii, azimuths), with azimuths evenly spaced from 0.
    """
    basis = series.basis
    assert isinstance(basis, SphericalBasis)
    l = degrees_and_orders(basis.lmax)[0]
    radial = np.array([basis.radial_densities(degree, radii) for degree in range(basis.lmax + 1)])
    radial[0] = 0
    total = np.zeros((len(radii), _AZIMUTHS))
    for record, turn in zip(records, turns, strict=True):
        angle = turn + 2 * np.pi * np.arange(_AZIMUTHS) / _AZIMUTHS
        harmonics = real_harmonics(
            basis.lmax, np.c_[np.cos(angle), np.sin(angle)] @ rotation[:, :2].T
        )
        total += np.einsum("hn,hrn->rh", series.coefficients[record], radial[l]) @ harmonics
    return total / len(records)


def wake(results: SimulationResults, name: str, reach: float, scales: Scales) -> Figure:
    """The last moment; and, with a satellite, an average in the frame that turns with it."""
    series, stored, length = results.series[name], results.stored, scales.length
    rotation = stored.constants.get("satellite/rotation", np.eye(3))
    last = np.array([len(series.times) - 1])
    when = f"t = {scales.time.text(series.times[-1])}"
    views = [(last, np.zeros(1), when)]
    path = None
    if "satellite/positions" in stored.records:
        path = stored.records["satellite/positions"] @ rotation @ [1, 1j, 0]
        reach = min(reach, 1.5 * abs(path).max())
        mass = stored.records["satellite/mass"]
        records = np.flatnonzero(mass >= 0.9 * mass.max())
        records = records[:: max(1, len(records) // 300)]
        since = scales.time.text(series.times[records[0]])
        title = f"mean since t = {since}, turning with the satellite"
        views.append((records, np.angle(path[records, 0]), title))

    figure, axes = panels(1, len(views), (5.8, 4.9))
    plane = "the xy plane" if path is None else "the satellite's plane"
    figure.suptitle(f"{name}: density without its monopole, in {plane}")
    edges = np.linspace(0, reach, 81)
    radii = (edges[1:] + edges[:-1]) / 2
    corners = np.outer(edges, np.exp(2j * np.pi * (np.arange(_AZIMUTHS + 1) - 0.5) / _AZIMUTHS))
    corners *= length.factor
    background = _monopole(series, radii)
    for panel, (records, turns, title) in zip(axes, views, strict=True):
        contrast = density_in_plane(series, rotation, radii, records, turns) / background[:, None]
        signed_map(panel, corners.real, corners.imag, 100 * contrast, "δρ / ρ [%]")
        panel.set(xlabel=length.label("x"), ylabel=length.label("y"))
        panel.set_title(title, fontsize="medium")
        if path is not None:
            bodies = length.factor * path[records] * np.exp(-1j * turns)[:, None]
            marker = {"marker": "*", "ms": 14, "mec": "w"} if len(records) == 1 else {"lw": 3}
            panel.plot(bodies.real, bodies.imag, color="k", **marker)
    if path is not None:
        axes[0].plot(length.factor * path[:, 0].real, length.factor * path[:, 0].imag, "k:", lw=0.8)
    for panel in axes:
        panel.set(
            xlim=np.array([-1, 1]) * reach * length.factor,
            ylim=np.array([-1, 1]) * reach * length.factor,
        )
    return figure


def _monopole(series: CoefficientSeries, radii: Array) -> Array:
    """The time-averaged l = 0 density; NaN where the expansion does not make it positive."""
    assert isinstance(series.basis, SphericalBasis)
    density = series.basis.radial_densities(0, radii) @ series.coefficients[:, 0].mean(axis=0)
    return np.where(density > 0, density / np.sqrt(4 * np.pi), np.nan)
