"""The galaxy and the schedule of a checked run file."""

from ... import models
from ...ics.file_checks import check_files
from ...ics.galaxy import Galaxy
from ...nbody.schedule import Schedule
from ...support.errors import InputError, concerning
from ..schema import RunFile
from .components import build_component
from .satellite import build_satellite

_DEFAULT_RECORDS = 200


def build_galaxy(run: RunFile) -> Galaxy:
    """All the physics of a run, for either engine. The satellite is softened for `time.step`."""
    units = models.Units(**run.units.model_dump()) if run.units else None
    components = {name: build_component(name, run, units) for name in run.components}
    host = Galaxy(components, None, units)
    if any(part.df.stable for part in components.values()):
        from ...analysis.stability import stabilized  # it loads the linear solver

        host = stabilized(host)
    check_files(host)
    end = run.time.end if run.time else None
    satellite = build_satellite(run.satellite, host, end) if run.satellite else None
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
