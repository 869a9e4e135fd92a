"""The paper's galaxy and its variants, each solved once."""

import warnings
from copy import copy
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...basis import DiskBasisOptions, sturm_liouville
from ...ics.component import SATELLITE, Component
from ...ics.disk_df import DiskDFOptions
from ...ics.galaxy import Galaxy
from ...linear import (
    ColdDisk,
    LinearSolver,
    ModeSearch,
    Resolution,
    SteadyResponse,
    Warp,
    find_warp,
)
from ...models import Hernquist, Hunter, HunterToomre, King, Satellite, SatelliteOrbit, Units
from ...support.errors import HalowakeWarning, concerning
from ...support.mpi import World
from ...support.numerics import Array
from ..scales import Scales

UNITS = Units(length_kpc=7.0, mass_msun=6.0e10)
SCALES = Scales.of(UNITS)
KPC, PC = 1 / SCALES.length.factor, 1 / SCALES.height.factor
# Where the paper finds the peak of the warp.
PEAK_RADIUS = 20 * KPC
PHASES = ("pericenter", "radial phase π/2", "apocenter", "radial phase 3π/2")
# The paper does not fix its disk's DF. Ours has this margin against rings.
LEAST_Q = 1.3

_PERIODS, _SAMPLES_PER_PERIOD = 100, 40
_MOST_FUNCTIONS = 128


@dataclass(frozen=True)
class Case:
    """The paper's standard model, of its section 2, and what we vary in it.

    A `soft_edge` makes the disk Hunter and Toomre's 16X, and not Hunter's N = 16.
    """

    w0: float = 3.0
    halo_mass: float = 10.0
    flattening: float = 1.0
    lmax: int | None = None
    soft_edge: bool = True
    edge: float = 4.0
    bulge: bool = False
    pericenter: float = 7.0
    angles: tuple[float, float, float] = (76.0, -82.0, -36.0)
    reverse: bool = False
    orbits_in: tuple[str, ...] = ("halo",)
    mirrored: bool = True

    @property
    def disk(self) -> Hunter:
        """The disk's model, of unit mass."""
        return (HunterToomre if self.soft_edge else Hunter)(16, self.edge, 1.0)

    @property
    def peak_radius(self) -> float:
        """The paper's 20 kpc, scaled with the disk's edge."""
        return PEAK_RADIUS * self.edge / Case.edge

    def inclined(self, inclination: float) -> "Case":
        """The same with another inclination of the orbit, in degrees."""
        return replace(self, angles=(inclination, *self.angles[1:]))

    def cold_disk(self) -> ColdDisk:
        """The disk as the bending theory sees it."""
        return ColdDisk.of(self.galaxy(), "disk", {"halo": self.flattening})

    def galaxy(self, disk: Component | None = None) -> Galaxy:
        """The disk is rigid unless one is given: nothing feels it, so it can be bent afterward."""
        halo = _king(self.w0, self.halo_mass)
        components = {
            "halo": Component(halo, sturm_liouville(halo, 4, 10), feels=("halo", SATELLITE)),
            "disk": disk or Component(self.disk, rigid=True),
        }
        if self.bulge:
            components["bulge"] = Component(Hernquist(0.2, 0.2), rigid=True)
        potential = Galaxy(components, None, UNITS).spherical_potential(self.orbits_in)
        ends = self.pericenter, 2 * self.pericenter
        orbit = SatelliteOrbit(potential, *ends, *self.angles, self.reverse)
        return Galaxy(components, Satellite(0.1, orbit, mirrored=self.mirrored), UNITS)


STANDARD = Case()
_king = cache(lambda w0, mass: King(w0, 28.0, mass))


class Study:
    """Under MPI, every rank must make the same calls."""

    def __init__(self, resolution: Resolution, bending_functions: int, world: World) -> None:
        self.resolution, self.functions, self.world = resolution, bending_functions, world
        self.is_rough = False
        self.galaxy, self._solver = cache(Case.galaxy), cache(self._make_solver)
        self._response, self._warp = cache(self._make_response), cache(self._make_warp)
        self._passive, self._bar = cache(self._make_passive), cache(self._make_bar)

    def rough(self) -> "Study":
        """The same at two thirds of every resolution, for an estimate of the errors."""
        other = copy(self)
        other.is_rough, other.functions = True, 2 * self.functions // 3
        return other

    def orbit(self, case: Case = STANDARD) -> SatelliteOrbit:
        """The satellite's path."""
        satellite = self.galaxy(case).satellite
        assert satellite is not None and isinstance(satellite.path, SatelliteOrbit)
        return satellite.path

    def phases(self) -> Array:
        """The times of the four `PHASES`."""
        return self.orbit().radial_period * np.arange(len(PHASES)) / len(PHASES)

    def times(self, case: Case = STANDARD) -> Array:
        """Long enough to meet nearly every pair of radial phase and azimuth."""
        count = _PERIODS * _SAMPLES_PER_PERIOD
        return np.arange(count) * self.orbit(case).radial_period / _SAMPLES_PER_PERIOD

    def response(self, case: Case = STANDARD) -> SteadyResponse:
        """The halo's steady response."""
        return _at_resolution(self._response(case), self.is_rough)

    def warp(self, case: Case = STANDARD) -> Warp:
        """The disk's steady m = 1 height."""
        return self._warp(case, self.functions, self.is_rough)

    def largest(
        self, case: Case = STANDARD, R: ArrayLike | None = None, detilted: bool = False
    ) -> Array:
        """The most that the m = 1 height ever reaches, in pc, without secular precession."""
        R = case.peak_radius if R is None else R
        return abs(self.warp(case).height(self.times(case), R, None, detilted)).max(axis=0) / PC

    def passive_disk(self) -> SteadyResponse:
        """The steady response that `passive_solver` gives."""
        return _at_resolution(self._passive(), self.is_rough)

    def passive_solver(self) -> LinearSolver:
        """For a single satellite, and a warm disk that does not feel its own distortion."""
        return self._with_live_disk(("disk:equilibrium", "halo", "bulge", SATELLITE))

    def bar_growth(self) -> float:
        """That of the fastest m = 2 mode of the disk in the paper's simulation."""
        fastest = max(self._bar().modes, key=lambda mode: mode.growth_rate, default=None)
        # A root is already found at both resolutions, and `error` is their difference.
        return fastest.growth_rate - self.is_rough * fastest.error if fastest else 0.0

    def _make_bar(self) -> ModeSearch:
        return self._with_live_disk(sigma_z=20 / UNITS.velocity_kms).modes("disk", 2)

    def _with_live_disk(
        self, feels: tuple[str, ...] | None = None, sigma_z: float | None = None
    ) -> LinearSolver:
        basis, df = DiskBasisOptions(mmax=2), DiskDFOptions(min_q=LEAST_Q)
        disk = Component(STANDARD.disk, basis, feels=feels, sigma_z=sigma_z, df=df)
        galaxy = Case(bulge=True, mirrored=False).galaxy(disk)
        return LinearSolver(galaxy, self.resolution, self.world)

    def _make_solver(self, w0: float, halo_mass: float, lmax: int | None) -> LinearSolver:
        # A concentrated halo spends more of its functions on its core.
        functions = min(
            round(self.resolution.functions * np.sqrt(w0 / STANDARD.w0)), _MOST_FUNCTIONS
        )
        resolution = replace(self.resolution, lmax=lmax, functions=functions)
        return LinearSolver(self.galaxy(Case(w0, halo_mass)), resolution, self.world)

    def _make_response(self, case: Case) -> SteadyResponse:
        solver = self._solver(case.w0, case.halo_mass, case.lmax)
        with concerning(f"with a halo of W₀ = {case.w0:g} and mass {case.halo_mass:g}"):
            return solver.steady(self.galaxy(case).satellite)

    def _make_warp(self, case: Case, functions: int, rough: bool) -> Warp:
        response = _at_resolution(self._response(case), rough)
        flattening = {"halo": case.flattening}
        return find_warp(self.galaxy(case), response, "disk", 1, functions, flattening)

    def _make_passive(self) -> SteadyResponse:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the bending of 'disk' is left out", HalowakeWarning)
            return self.passive_solver().steady()


def _at_resolution(response: SteadyResponse, rough: bool) -> SteadyResponse:
    assert response.coarse is not None
    return response.coarse if rough else response
