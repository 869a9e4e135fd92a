"""Galaxies that several tests share, so that their matrices are built once."""

import pytest

from halowake.basis import DiskBasisOptions, sturm_liouville
from halowake.ics import Component, DiskDFOptions, Galaxy
from halowake.linear import LinearSolver, Resolution
from halowake.models import HunterToomre, Plummer, Satellite, SatelliteOrbit


@pytest.fixture(scope="session")
def lmc_orbit(king):
    return SatelliteOrbit(king, 7.0, 14.0, inclination=76.0, node=-82.0, argument=-36.0)


@pytest.fixture(scope="session")
def halo_solver(king, lmc_orbit):
    halo = Component(king, sturm_liouville(king, lmax=2, nmax=10))
    return LinearSolver(Galaxy({"halo": halo}, Satellite(0.1, lmc_orbit)))


@pytest.fixture(scope="session")
def halo_wake(halo_solver):
    return halo_solver.steady()


@pytest.fixture(scope="session")
def rough():
    return Resolution(
        functions=14, disk_functions=24, resonances=5, satellite_harmonics=6, mesh=0.6
    )


@pytest.fixture(scope="session")
def light_disk_galaxy(king, lmc_orbit):
    """A stable thick disk, partly retrograde, in a rigid bulge and a halo that does not feel it."""
    disk = Component(
        HunterToomre(8, radius=4.0, mass=0.1),
        DiskBasisOptions(mmax=2, nmax=12, vertical=4),
        scale_height=0.15,
        df=DiskDFOptions(energies=24, circularities=12, retrograde_radius=1.0),
    )
    components = {
        "halo": Component(king, sturm_liouville(king, 2, 6), feels=("halo", "satellite")),
        "disk": disk,
        "bulge": Component(Plummer(1.0, 1.0), rigid=True),
    }
    return Galaxy(components, Satellite(0.1, lmc_orbit, ramp_time=lmc_orbit.radial_period))
