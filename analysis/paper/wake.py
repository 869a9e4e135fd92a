"""Sections 4.1 and 4.2 of the paper: the halo's wake, and its pull on the disk."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import argrelmin
from scipy.special import sph_harm_y

from ...models import Sphere
from ...support.numerics import Array
from ..figures.polar import AZIMUTHS, around, polar_gallery
from ..figures.style import COLORS, panels
from .claims import CLOSELY, Claim, above, below, near
from .study import KPC, PHASES, SCALES, STANDARD, Case, Study

TITLE = "The wake"

_IN_ITS_PLANE = Case(angles=(0, 0, 0), mirrored=False)
_RADII = np.linspace(0, 15, 301)[1:]
_DISK_RADII = np.linspace(0, 3.5, 71)[1:]


def _density(study: Study, l: int) -> Array:
    """The lines of δρ with m = l, in the satellite's plane."""
    harmonic = abs(sph_harm_y(l, l, np.pi / 2, 0))
    return study.response(_IN_ITS_PLANE).wake("halo", l, l, _RADII)[1] * harmonic


def _at_phases(study: Study, lines: Array) -> Array:
    return study.response(_IN_ITS_PLANE).at(study.phases(), lines)


def _pull(study: Study, source: str, case: Case = STANDARD) -> float:
    """The m = 1 vertical force, rms over time and over the disk's mass."""
    force = study.response(case).vertical_force("disk", 1, _DISK_RADII)[source]
    masses = _DISK_RADII * case.disk.surface_density(_DISK_RADII)
    return float(np.sqrt(np.average((abs(force) ** 2).sum(axis=0), weights=masses)))


def claims(study: Study) -> Iterator[Claim]:
    response, lines = study.response(_IN_ITS_PLANE), _density(study, 2)
    dipole, quadrupole = _at_phases(study, _density(study, 1))[0], abs(_at_phases(study, lines))
    halo = study.galaxy(STANDARD).model("halo")
    assert isinstance(halo, Sphere)
    slope = np.gradient(halo.density(_RADII), _RADII)
    centered = dipole + response.center_of_mass("halo", 0.0)[0] @ [1, -1j, 0] * slope
    ratios = [quadrupole[0].max() / abs(values).max() for values in (dipole, centered)]
    statement = "Quadrupole over dipole at pericenter: about the origin, and the halo's own center"
    yield near("4.1", statement, 0.5, ratios)

    peak = _RADII[quadrupole[0].argmax()] / KPC
    yield near("4.1", "The radius of the quadrupole's peak at pericenter", 50, peak, "kpc")
    statement = "The mean radius of its inner lobe, at phase 3π/2"
    yield near("4.1", statement, 25, _inner_lobe(quadrupole[3]) / KPC, "kpc")
    peak = _RADII[np.linalg.norm(lines, axis=0).argmax()]
    yield near(
        "5", "The radius of its rms peak, over the pericenter", 0.5, peak / STANDARD.pericenter
    )
    orbit = study.orbit().polar(study.times())[0].mean()
    yield near("7", "The same, over the satellite's mean distance", 0.5, peak / orbit)
    corotation = response.resonance_shares("halo", 2, (0, 2))[1][0, 2].real
    statement = "The share of its main line that all resonances but corotation carry"
    yield above("7", statement, "most, by 2:1", 100 * (1 - corotation), 50, "%")

    pull = _pull(study, "halo")
    statement = "The wake's vertical force on the disk over the satellite's, rms"
    yield near("4.2", statement, 1, pull / _pull(study, "satellite"))
    statement = "That force with a halo twice as heavy, over the standard"
    yield above("5", statement, "larger", _pull(study, "halo", Case(halo_mass=20)) / pull, CLOSELY)
    statement = "That force with an orbit 0.8 times the size, over the standard"
    closer = _pull(study, "halo", Case(pericenter=0.8 * STANDARD.pericenter))
    yield above("5.2", statement, "larger", closer / pull, CLOSELY)
    change = abs(study.largest(Case(lmax=6)) / study.largest() - 1)
    yield below(
        "App. B", "The change in the warp when l = 6 is added", "small", 100 * change, 10, "%"
    )


def _inner_lobe(amplitude: Array) -> float:
    """It ends at the deepest dip between a third of the pericenter and the main peak."""
    (dips,) = argrelmin(amplitude[: amplitude.argmax()])
    dips = dips[_RADII[dips] > STANDARD.pericenter / 3]
    if not len(dips):
        return np.nan
    inside = slice(dips[amplitude[dips].argmin()])
    return float(np.average(_RADII[inside], weights=amplitude[inside] ** 2))


def figures(study: Study) -> Iterator[tuple[str, Figure]]:
    yield "wakes", _wakes(study)
    yield "wake-in-space", _in_space(study)
    yield "vertical-forces", _forces(study)


def _wakes(study: Study) -> Figure:
    rows = {
        f"l = m = {l}: δρ [10³ {SCALES.density.unit}]": around(
            {l: _at_phases(study, _density(study, l)) * SCALES.density.factor / 1000}
        )
        for l in (1, 2)
    }
    figure, axes = polar_gallery(rows, _RADII, PHASES, SCALES.length)
    figure.suptitle("The halo's wake, in the plane of the satellite (★)")
    places = study.orbit(_IN_ITS_PLANE).position(study.phases()) / KPC
    circle = np.exp(1j * np.r_[AZIMUTHS, 0])[:, None] * [0.5, 1] * STANDARD.pericenter / KPC
    for row in axes:
        for panel, (x, y, _) in zip(row, places, strict=True):
            panel.plot(circle.real, circle.imag, "k:", lw=0.8)
            panel.plot(x, y, "k*", ms=13, mec="w")
    return figure


def _in_space(study: Study) -> Figure:
    """Where the quadrupole at pericenter is above 75% of its peak."""
    figure, (flat,) = panels(1, 1, (6.4, 5.6))
    flat.remove()
    panel: Any = figure.add_subplot(projection="3d", computed_zorder=False)
    orbit, profile = study.orbit(), _at_phases(study, _density(study, 2))[0]
    points = np.mgrid[-9:9:100j, -9:9:100j, -5:5:56j].reshape(3, -1).T
    r = np.linalg.norm(points, axis=1)
    density = (np.interp(r, _RADII, profile) * (points @ [1, 1j, 0] / r) ** 2).real
    shown = abs(density) > 0.75 * abs(profile).max()
    disk = np.outer([0, STANDARD.edge], np.exp(1j * np.r_[AZIMUTHS, 0])) / KPC
    panel.plot_surface(disk.real, disk.imag, 0 * disk.real, color="0.6", alpha=0.6, shade=False)
    colors = np.where(density[shown] > 0, COLORS[1], COLORS[0])
    panel.scatter(*(points[shown] @ orbit.rotation.T / KPC).T, c=colors, s=5, lw=0, rasterized=True)
    track = orbit.position(np.linspace(-0.15, 0.15, 50) * orbit.radial_period) / KPC
    panel.plot(*track.T, "k:", lw=1)
    panel.plot(*(orbit.position([0.0]) / KPC).T, "k*", ms=14, mec="w")
    reach = (-70, 70)
    panel.set(
        xlim=reach, ylim=reach, zlim=reach, xlabel="x [kpc]", ylabel="y [kpc]", zlabel="z [kpc]"
    )
    panel.set_box_aspect((1, 1, 1), zoom=0.9)
    panel.view_init(18, -25)
    panel.locator_params(nbins=4)
    figure.suptitle("The quadrupole wake at pericenter, above 75% of its peak")
    return figure


def _forces(study: Study) -> Figure:
    response, force = study.response(), SCALES.acceleration
    rows = {
        force.label(source.replace("halo", "wake")): around(
            {1: response.at(study.phases(), lines) * force.factor}
        )
        for source, lines in response.vertical_force("disk", 1, _DISK_RADII).items()
    }
    figure = polar_gallery(rows, _DISK_RADII, PHASES, SCALES.length, same_scale=True)[0]
    figure.suptitle("The upward force on the disk, m = 1")
    return figure
