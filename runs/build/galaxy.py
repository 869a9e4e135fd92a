"""The galaxy and the schedule of a checked run file."""

from collections.abc import Callable
from dataclasses import astuple

import numpy as np

from ... import basis as bases
from ... import models
from ...basis.series_field import SeriesField
from ...formats.coefficient_file import read_field
from ...formats.particle_file import ParticleFile
from ...formats.reading import Reading
from ...formats.shape import Shape
from ...formats.stored import Piece
from ...ics.component import Component, Lumps
from ...ics.disk_df import DiskDFOptions
from ...ics.file_checks import check_files
from ...ics.fitting import fit_disk, fit_sphere
from ...ics.galaxy import Galaxy
from ...ics.quiet import QuietStart
from ...models.satellite import SatellitePath
from ...nbody.schedule import Schedule
from ...support.errors import InputError, concerning, suggestion
from ..schema import RunFile
from ..schema import bases as basis_keys
from ..schema import models as model_keys
from ..schema.files import ReplayTable
from ..schema.satellite import SatelliteTable

from .components import build_component
from .satellite import build_satellite

_DEFAULT_RECORDS = 200


def build_galaxy(run: RunFile) -> Galaxy:
    """All the physics of a run, for either engine. The satellite is softened for `time.step`."""
    units = models.Units(**run.units.model_dump()) if run.units else None
    components = {name: build_component(name, run, units) for name in run.components}
    host = Galaxy(components, None, units)
    check_files(host)
    satellite = build_satellite(run.satellite, host) if run.satellite else None
    if satellite and run.time and isinstance(satellite.path, models.TabulatedPath):
        with concerning("satellite.file"):
            satellite.path.require_reach(run.time.end)
    if satellite and run.time:
        satellite = satellite.softened_for(run.time.step)
    return Galaxy(host.components, satellite, units)


def build_schedule(run: RunFile) -> Schedule:
    if run.time is None:
        raise InputError(
            "time is missing. Add a [time] table with step and end; "
            "`halowake check` suggests a step."
        )
    every = run.output.coefficients_every or max(run.time.end / _DEFAULT_RECORDS, run.time.step)
    return Schedule(run.time.step, run.time.end, run.output.snapshot_every, every)


