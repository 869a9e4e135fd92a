"""The whole field of a finished simulation."""

from dataclasses import dataclass, replace
from pathlib import Path

from numpy.typing import ArrayLike
from scipy.interpolate import CubicHermiteSpline

from ...basis.base import ChangingField
from ...basis.series import read_series
from ...basis.series_field import MovingBody, SeriesField
from ...basis.smooth import smooth_field
from ...nbody.records import satellite_motion
from ...nbody.sources import MovingSatellite
from ...support import layout
from ...support.numerics import Array
from ..build import build_galaxy
from ..run_file import load_run


@dataclass
class _Flown:
    """The path that a live satellite took."""

    spline: CubicHermiteSpline
    rotation: Array

    def position(self, time: ArrayLike) -> Array:
        return self.spline(time)


def whole_field(folder: Path | str) -> SeriesField:
    """What a particle that feels everything felt: expansions, rigid bodies and the satellite."""
    stored = read_series(Path(folder) / layout.COEFFICIENTS)
    run = load_run(Path(folder) / layout.RUN_FILE)
    galaxy = build_galaxy(run)
    others: list[ChangingField] = []
    for name, component in galaxy.components.items():
        if component.prescribed is not None:
            others.append(component.prescribed)
        elif component.rigid:
            field = smooth_field(galaxy.smooth_model(name), component.tilt)
            centers = stored.records[f"components/{name}/center"]
            others.append(MovingBody(field, stored.times, centers))
    if galaxy.satellite is not None:
        satellite, motion = galaxy.satellite, satellite_motion(stored.records)
        if satellite.live and motion and len(stored.times) > 1:
            flown = CubicHermiteSpline(stored.times, *motion)
            satellite = replace(satellite, path=_Flown(flown, satellite.path.rotation))
        others.append(MovingSatellite(satellite))
    return SeriesField(stored.components, stored.units, others, stored.times)
