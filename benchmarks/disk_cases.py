"""The disks of the equilibrium and stability benchmarks, in the paper's units, in rigid spheres."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from halowake.basis import DiskBasisOptions
from halowake.ics import Component, DiskDFOptions, Galaxy
from halowake.models import Exponential, Hernquist, HunterToomre, King
from halowake.models.numerical_spheres import NumericalSphere
from halowake.runs.build import build_galaxy
from halowake.runs.run_file import load_run

KPC, SOLAR_MASS = 1 / 7, 1 / 6e10


@dataclass(eq=False)
class Tapered(NumericalSphere):
    """ρ = level x^−inner (1 + x)^(inner − outer) exp[−(r/cut)^sharpness], with x = r/scale."""

    scale: float
    inner: float
    outer: float
    cut: float
    sharpness: float
    level: float = 1.0
    total: float | None = None

    def __post_init__(self) -> None:
        self.radius = self.cut * 20 ** (1 / self.sharpness)
        self._integrate(self.total)

    def _shape(self, r: np.ndarray) -> np.ndarray:
        x, taper = r / self.scale, np.exp(-((r / self.cut) ** self.sharpness))
        return self.level * x**-self.inner * (1 + x) ** (self.inner - self.outer) * taper


def papers(sigma_z: float | None = 0.104, **df: Any) -> Galaxy:
    """The paper's galaxy."""
    disk = Component(HunterToomre(16, 4.0, 1.0), sigma_z=sigma_z, df=DiskDFOptions(**df))
    return _galaxy(disk, halo=King(3.0, 28.0, 10.0), bulge=Hernquist(0.2, 0.2))


def milky_way(scale_height: float = 0.8 * KPC, **df: Any) -> Galaxy:
    """After Vasiliev, Belokurov & Erkal (2021), whose sech²(z/2h) has h = 0.4 kpc."""
    model = Exponential(5e10 * SOLAR_MASS, 3 * KPC)
    return _galaxy(
        Component(model, scale_height=scale_height, df=DiskDFOptions(**df)),
        halo=Tapered(14 * KPC, 1, 3, 300 * KPC, 4, level=1.35e7 * SOLAR_MASS / KPC**3),
        bulge=Tapered(0.2 * KPC, 0, 1.8, 1.8 * KPC, 2, total=1.2e10 * SOLAR_MASS),
    )


def ready_made(name: str, *settings: str) -> Galaxy:
    """The disk of a ready-made run."""
    parts = build_galaxy(load_run(name, settings)).components
    return _galaxy(parts["disk"], halo=parts["halo"].model, bulge=parts["bulge"].model)


def with_disk(galaxy: Galaxy, **fields: Any) -> Galaxy:
    """The same galaxy, with these fields of the disk changed."""
    return Galaxy(galaxy.components | {"disk": replace(galaxy.components["disk"], **fields)})


def _galaxy(disk: Component, **spheres: Any) -> Galaxy:
    disk = replace(disk, basis=DiskBasisOptions(), center="fixed", substeps=1, feels=None)
    rigid = {name: Component(model, rigid=True) for name, model in spheres.items()}
    return Galaxy(rigid | {"disk": disk})
