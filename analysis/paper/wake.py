"""Sections 4.1 and 4.2 of the paper: the halo's wake, and its pull on the disk."""

from collections.abc import Iterator

import numpy as np
from scipy.signal import argrelmin
from scipy.special import sph_harm_y

from ...models import Sphere
from ...support.numerics import Array
from ..views import AZIMUTHS, Lobes, Maps, Sheet, around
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
    """The topic's claims, each with our value."""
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


def views(study: Study) -> Iterator[tuple[str, Maps | Sheet]]:
    """What the topic's figures show, by their names."""
    yield "wakes", _wakes(study)
    yield "wake-in-space", Sheet([_in_space(study)])
    yield "vertical-forces", _forces(study)


def _wakes(study: Study) -> Maps:
    rows = {
        f"l = m = {l}: δρ [10³ {SCALES.density.unit}]": around(
            {l: _at_phases(study, _density(study, l)) * SCALES.density.factor / 1000}
        )
        for l in (1, 2)
    }
    bodies = study.orbit(_IN_ITS_PLANE).position(study.phases()) @ [1, 1j, 0]
    circles = [r * STANDARD.pericenter * np.exp(1j * np.r_[AZIMUTHS, 0]) for r in (0.5, 1)]
    title = "The halo's wake, in the plane of the satellite (★)"
    return Maps(title, _RADII, rows, PHASES, bodies, circles)


def _in_space(study: Study) -> Lobes:
    orbit, profile = study.orbit(), _at_phases(study, _density(study, 2))[0]
    points = np.mgrid[-9:9:100j, -9:9:100j, -5:5:56j].reshape(3, -1).T
    r = np.linalg.norm(points, axis=1)
    density = (np.interp(r, _RADII, profile) * (points @ [1, 1j, 0] / r) ** 2).real
    dense, sparse = (
        points[sign * density > 0.75 * abs(profile).max()] @ orbit.rotation.T for sign in (1, -1)
    )
    path = orbit.position(np.linspace(-0.15, 0.15, 50) * orbit.radial_period)
    title = "The quadrupole wake at pericenter, above 75% of its peak"
    return Lobes(title, dense, sparse, STANDARD.edge, path, orbit.position([0.0]))


def _forces(study: Study) -> Maps:
    response, force = study.response(), SCALES.acceleration
    rows = {
        force.label(source.replace("halo", "wake")): around(
            {1: response.at(study.phases(), lines) * force.factor}
        )
        for source, lines in response.vertical_force("disk", 1, _DISK_RADII).items()
    }
    return Maps("The upward force on the disk, m = 1", _DISK_RADII, rows, PHASES, same_scale=True)
