"""The whole field of a finished simulation."""

from pathlib import Path

from ...basis.base import ChangingField
from ...basis.series import read_series
from ...basis.series_field import MovingBody, SeriesField
from ...basis.smooth import smooth_field
from ...nbody.sources import MovingSatellite
from ...support import layout
from ..build import build_galaxy
from ..run_file import load_run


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
        others.append(MovingSatellite(galaxy.satellite))
    return SeriesField(stored.components, stored.units, others, stored.times)
