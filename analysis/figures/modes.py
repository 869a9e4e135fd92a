"""Figures of eigenmodes: their shapes, the determinant, and the bending spectrum."""

import numpy as np
from matplotlib.figure import Figure

from ...linear import BendingSpectrum, ColdDisk, ModeSearch
from ...support.numerics import Array
from ..scales import Scales
from .polar import polar_map
from .style import COLORS, LINES, SEQUENTIAL, panels

_MOST_SHAPES, _MOST_BENDS = 3, 6


def frequency_plane(search: ModeSearch, damped: bool, symmetric: bool) -> Array:
    """A mesh of ω that holds the roots. With `symmetric`, −ω* is a root along with ω."""
    roots = np.array([0, *(mode.omega for mode in search.modes)])
    typical = search.typical_frequency
    right = max(1.3 * roots.real.max(), (1 if symmetric else 3) * typical)
    left = -right if symmetric else min(1.3 * roots.real.min(), -0.3 * right)
    top = max(2 * roots.imag.max(), 0.3 * typical)
    bottom = min(1.3 * roots.imag.min(), -0.2 * typical) if damped else search.slowest_growth
    return np.linspace(left, right, 91) + 1j * np.linspace(bottom, top, 46)[:, None]


def _omega(omega: complex, scales: Scales) -> str:
    value = omega * scales.frequency.factor
    growth = f" {value.imag:+.3g}i" if value.imag else ""
    return f"ω = {value.real:.4g}{growth} {scales.frequency.unit}".strip().replace("-", "−")


def determinant(
    search: ModeSearch, plane: Array, values: Array, title: str, scales: Scales
) -> Figure:
    """The size and the phase of its `values` on the `plane` of ω, with the roots marked."""
    figure, (size, phase) = panels(1, 2, (6, 4.2))
    figure.suptitle(f"{title}: det(1 − RP), which is zero at a mode")
    rate = scales.frequency
    x, y = plane.real[0] * rate.factor, plane.imag[:, 0] * rate.factor
    logarithm = np.log10(np.maximum(abs(values), 1e-300))
    mesh = size.contourf(x, y, logarithm, 24, cmap=SEQUENTIAL)
    figure.colorbar(mesh, ax=size, label="log₁₀ |det|")
    angles = np.angle(values, deg=True)
    mesh = phase.pcolormesh(x, y, angles, cmap="twilight", vmin=-180, vmax=180, rasterized=True)
    figure.colorbar(mesh, ax=phase, label="phase [°]", ticks=range(-180, 181, 90))
    marks = {"mode": ([m.omega for m in search.modes], "o"), "discarded": (search.discarded, "x")}
    for panel in (size, phase):
        for label, (roots, marker) in marks.items():
            if roots:
                points = np.real(roots) * rate.factor, np.imag(roots) * rate.factor
                panel.plot(*points, marker, mfc="none", mec=COLORS[2], mew=2, ms=10, label=label)
        panel.set(xlabel=rate.label("frequency, Re ω"), ylabel=rate.label("growth rate, Im ω"))
        panel.set(xlim=x[[0, -1]], ylim=y[[0, -1]])
    if search.modes or search.discarded:
        size.legend()
    return figure


def shapes(
    search: ModeSearch, radii: Array, order: int, is_disk: bool, title: str, scales: Scales
) -> Figure:
    """A row for each of the fastest modes: its potential, and its density in the plane z = 0."""
    modes, length = search.modes[:_MOST_SHAPES], scales.length
    figure, axes = panels(len(modes), 2, (5.2, 4))
    figure.suptitle(title if is_disk else f"{title}, drawn for m = {order}")
    for mode, (profile, image) in zip(modes, axes.reshape(-1, 2), strict=True):
        potential, density = mode.shape(radii)
        # A bend has a height in place of the potential, and no density.
        names = ("potential", "density") if density.any() else ("height", "height")
        density = density if density.any() else potential
        for values, label in ((potential.real, "real"), (potential.imag, "imaginary")):
            profile.plot(radii * length.factor, values, label=label)
        profile.plot(radii * length.factor, abs(potential), "k:", label="modulus")
        profile.set(
            xlabel=length.label("R" if is_disk else "r"), ylabel=f"{names[0]}, on any scale"
        )
        profile.set_title(_omega(mode.omega, scales))
        profile.legend(frameon=False)
        seen = np.flatnonzero(abs(density) > 0.02 * abs(density).max())[-1] + 1
        shown = density[:seen] / abs(density).max()
        polar_map(image, radii[:seen], {order: shown}, f"{names[1]}, of its peak", length)
    return figure


def bending(
    spectrum: BendingSpectrum, disk: ColdDisk, m: int, title: str, scales: Scales
) -> Figure:
    """The shapes of a cold disk's discrete modes, and their place in its spectrum."""
    figure, (profiles, diagram) = panels(1, 2, (6, 4.4))
    figure.suptitle(title)
    R, length = np.linspace(0, disk.model.radius, 401)[1:], scales.length
    rotation, vertical = disk.frequencies(R)
    modes = spectrum.modes[:_MOST_BENDS]
    rate = scales.frequency
    for mode, line in zip(modes, LINES, strict=False):
        height = mode.shape(R).real
        label = _omega(mode.frequency, scales)
        profiles.plot(R * length.factor, height / height[abs(height).argmax()], label=label, **line)
        diagram.axhline(mode.frequency.real * rate.factor, **line)
    profiles.set(xlabel=length.label("R"), ylabel="height, of its peak", title="discrete modes")
    if modes:
        profiles.legend(frameon=False, fontsize="small")
    else:
        profiles.text(0.5, 0.5, "none", ha="center", transform=profiles.transAxes)

    swing = np.sqrt(np.where(vertical >= 0, vertical, np.nan))
    for sign, label in ((-1, "mΩ ± ν"), (1, "")):
        rings = (m * rotation + sign * swing) * rate.factor
        diagram.plot(R * length.factor, rings, "k", lw=0.8, label=label)
    reach = max([(m + 2) * rotation[-1], *(1.2 * abs(mode.frequency.real) for mode in modes)])
    low = -reach if m == 0 else min([-reach / 3, *(1.2 * mode.frequency.real for mode in modes)])
    for index, span in enumerate(spectrum.continuum):
        label = "continuum" if index == 0 else ""
        diagram.axhspan(*np.clip(span, low, reach) * rate.factor, color="0.87", label=label)
    diagram.set(xlabel=length.label("R"), ylabel=rate.label("ω"), title="spectrum")
    diagram.set(xlim=(0, R[-1] * length.factor), ylim=(low * rate.factor, reach * rate.factor))
    diagram.legend(fontsize="small")
    return figure
