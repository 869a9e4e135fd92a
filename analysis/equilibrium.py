"""Profiles of a galaxy's equilibrium: rotation curve, dispersions, Toomre Q."""

from typing import Any

import numpy as np

from ..ics.disk_df import FITTED_RANGE, DiskDF
from ..ics.disk_sampler import DiskSampler
from ..ics.galaxy import Galaxy
from ..support.numerics import Array

_POINTS = 96


def describe_equilibrium(galaxy: Galaxy) -> dict[str, Any]:
    """This also builds the DF of each component that has a model and no file, and so checks it."""
    report: dict[str, Any] = {"components": {name: {} for name in galaxy.components}}
    for name, component in galaxy.components.items():
        if component.model is None:
            continue
        part = report["components"][name]
        part["mass"] = component.model.mass
        part["half_mass_radius"] = float(component.model.radius_enclosing(0.5))
        if not component.rigid and component.file is None:
            if not component.is_disk:
                galaxy.shapes.distribution(name)
            elif isinstance(df := galaxy.distribution(name), DiskDF):
                part["disk"] = _disk_profiles(galaxy, name, df)
        part |= galaxy.shapes.describe(name)

    massive = {name: c.model for name, c in galaxy.components.items() if c.model and c.has_field}
    if massive:
        sizes = np.array([model.radius_enclosing([0.1, 0.9]) for model in massive.values()])
        R = np.geomspace(sizes.min() / 2, sizes.max(), _POINTS)
        shares = {name: _circular_speed(galaxy, name, R) for name in massive}
        speed = np.linalg.norm(list(shares.values()), axis=0)
        curve = {"radius": R, "speed": speed, "period": 2 * np.pi * R / speed, "shares": shares}
        report["rotation_curve"] = curve
    return report


def _circular_speed(galaxy: Galaxy, name: str, R: Array) -> Array:
    """In the midplane, of this component's gravity alone."""
    component = galaxy.components[name]
    if component.is_disk and not component.is_thick:
        return galaxy.model(name).circular_speed(R)
    return np.sqrt(np.maximum(R * galaxy.smooth_model(name).gradient_at(R, 0 * R)[0], 0))


def _disk_profiles(galaxy: Galaxy, name: str, df: DiskDF) -> dict[str, Any]:
    R = np.linspace(0, FITTED_RANGE[1] * df.disk.radius, _POINTS + 1)[1:]
    q = df.toomre_q(R)
    profiles = {
        "radius": R,
        "surface_density": df.disk.surface_density(R),
        "df_surface_density": df.surface_density(R),
        "sigma_r": df.radial_dispersion(R),
        "toomre_q": q,
        "least_q": q.min(),
        "fit_error": df.fit_error,
    }
    if galaxy.components[name].is_thick:
        sampler = galaxy.sampler(name)
        assert isinstance(sampler, DiskSampler)
        steady, asked = sampler.profile, galaxy.thick_disk(name).rms_height(R)
        profiles["rms_height"] = asked
        profiles["steady_rms_height"] = asked * np.interp(R, steady.radius, steady.height_ratio)
        profiles["steady_surface_density"] = profiles["surface_density"] * np.interp(
            R, steady.radius, steady.surface_ratio
        )
        profiles["sigma_z"] = np.interp(R, steady.radius, steady.sigma_z)
    return profiles
