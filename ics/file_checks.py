"""Warn of files that do not suit the run: in their place, plane, model or units."""

from dataclasses import astuple
from itertools import pairwise

import numpy as np

from ..basis.base import Field
from ..basis.cylindrical import TRUSTED_TILT
from ..basis.disk_functions import DiskBasisOptions
from ..basis.smooth import tilt_matrix
from ..formats.particle_file import ParticleFile
from ..models.spheres import Sphere
from ..support.errors import InputError, concerning, warn
from .component import FOLLOW
from .galaxy import Galaxy

_MASS_TOLERANCE, _SIZE_TOLERANCE = 0.2, 1.5
_VIRIAL_TOLERANCE = 3.0
_FEWEST_JUDGED = 100


def check_files(galaxy: Galaxy) -> None:
    """Warn of, or refuse, each component whose file or replay does not suit the galaxy."""
    _check_units(galaxy)
    for name, component in galaxy.components.items():
        if component.prescribed is not None and isinstance(component.model, Sphere):
            with concerning(f"components.{name}.model"):
                _check_replay(component.prescribed.at(0.0), component.model)
        if component.file is None:
            continue
        with concerning(f"components.{name}.file"):
            if isinstance(component.basis, DiskBasisOptions) and component.axis != FOLLOW:
                remedy = 'axis = "follow" or read = { align = true }'
                require_upright(component.file.shape.tilt, remedy)
            if component.file.shape.is_clockwise(tilt_matrix(component.tilt)):
                warn(
                    "the disk turns clockwise about +z, and halowake takes counter-clockwise for "
                    "the disk's sense. So a satellite with an inclination below 90° is retrograde "
                    "to it, as is a positive pattern speed. Add read = { align = true } to turn "
                    "it over."
                )
            if component.file.shape.effective_count >= _FEWEST_JUDGED and component.has_field:
                _check_center(galaxy, name, component.file)
                _check_model(galaxy, name, component.file)
                _check_speeds(galaxy, name, component.file)


def require_upright(tilt: float, remedy: str) -> None:
    """Warn of, or refuse, a disk whose `tilt` in degrees is too much for a fixed disk basis."""
    message = (
        f"the disk is tilted by {tilt:.1f}°, and the disk basis misses part of a disk that is more "
        f"than {TRUSTED_TILT:g}° from the xy plane. Add {remedy}, or choose a spherical basis."
    )
    if tilt > 2 * TRUSTED_TILT:
        raise InputError(message)
    if tilt > TRUSTED_TILT:
        warn(message)


def _check_units(galaxy: Galaxy) -> None:
    """Without the run's units, each file keeps its own."""
    own = {name: part.file.units for name, part in galaxy.components.items() if part.file}
    sizes = {name: astuple(units) for name, units in own.items() if units}
    for (name, size), (other, theirs) in pairwise(sizes.items()):
        if not np.allclose(size, theirs, rtol=1e-3, atol=0):
            warn(
                f"the files of '{name}' and '{other}' have different units, and their values are "
                "mixed as they stand. Add [units] to the run."
            )


def _check_replay(field: Field, model: Sphere) -> None:
    r, directions = float(model.radius_enclosing(0.5)), np.r_[np.eye(3), -np.eye(3)]
    pull = -(field.evaluate(r * directions)[0] * directions).sum(axis=1).mean()
    if abs((ratio := pull / float(model.dphi_dr(r))) - 1) > _MASS_TOLERANCE:
        warn(
            f"at r = {r:.3g} the replayed field begins {ratio:.2g} times as strong as the model's, "
            "in which other components are set up. Give the model that the replay began from."
        )


def _check_center(galaxy: Galaxy, name: str, file: ParticleFile) -> None:
    if file.shape.is_off_center and galaxy.leader(name) is None:
        warn(
            f"{file.describe()}. Its expansion stays at the origin, and will be poor. Add "
            'read = { recenter = true }, or center = "follow".'
        )


def _check_model(galaxy: Galaxy, name: str, file: ParticleFile) -> None:
    model = galaxy.components[name].model
    if model is None or galaxy.components[name].is_fitted:
        return
    half = float(model.radius_enclosing(0.5))
    right_size = 1 / _SIZE_TOLERANCE < file.shape.half_mass_radius / half < _SIZE_TOLERANCE
    if abs(file.mass / model.mass - 1) > _MASS_TOLERANCE or not right_size:
        warn(
            f"{file.describe()}; but the model has the mass {model.mass:.3g} and the half-mass "
            f"radius {half:.3g}. Check the units, or remove the model to fit a basis."
        )


def _check_speeds(galaxy: Galaxy, name: str, file: ParticleFile) -> None:
    """The virial ratio with all that it feels taken as spherical shows a wrong G at once."""
    masses, positions, velocities, _ = file.sample
    center = file.shape.center
    r = np.maximum(np.linalg.norm(positions - center, axis=1), 1e-3 * file.shape.half_mass_radius)
    if not r.all():
        return
    enclosed = np.zeros(len(r))
    for link in galaxy.couplings[name]:
        source = galaxy.components[link.source] if link.has_equilibrium else None
        if source and source.file:
            sample = source.file.sample
            radii = np.linalg.norm(sample.positions - center, axis=1)
            order = np.argsort(radii)
            enclosed += np.interp(r, radii[order], np.cumsum(sample.masses[order]), left=0)
        elif source and source.model:
            enclosed += source.model.enclosed_mass(r)
        elif source:
            return
    motion = masses @ ((velocities - file.shape.velocity) ** 2).sum(axis=1)
    binding = masses @ (enclosed / r)
    if motion and binding and not 1 / _VIRIAL_TOLERANCE < motion / binding < _VIRIAL_TOLERANCE:
        warn(
            f"the virial ratio of its particles is about {motion / binding:.2g} with G = 1, far "
            "from equilibrium. If the file has other units, give read = { length_kpc = …, "
            "mass_msun = …, velocity_kms = … }."
        )
