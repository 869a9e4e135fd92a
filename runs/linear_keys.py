"""What the linear commands take from a run file, and what a simulation must refuse."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..linear import Resolution
from ..models.paths import TabulatedPath
from ..models.satellite import Satellite, SatelliteOrbit
from ..support.errors import InputError, concerning
from ..support.mpi import SharedInputError
from . import schema
from .schema.models import MestelTable

_PERIODS_SHOWN, _MOST_PERIODS = 3, 1000


@contextmanager
def on_every_rank() -> Iterator[None]:
    """For work that all ranks do alike, so that a mistake is reported once."""
    try:
        yield
    except InputError as error:
        raise SharedInputError(str(error)) from None


def build_resolution(run: schema.RunFile) -> Resolution:
    for name, component in run.components.items():
        if component.replay is not None:
            raise InputError(
                f"components.{name}.replay drives simulations only. For the linear solver, "
                "replace it with a model and rigid = true."
            )
    own = {"solution", "end", "allow_unstable", "bending_functions", "refine"}
    table = run.linear
    with concerning("linear"):
        resolution = Resolution(**table.model_dump(exclude=own, exclude_none=True))
        resolution = resolution.scaled(table.refine)
        resolution.coarser()
    return resolution


def bending_functions(run: schema.RunFile) -> int:
    table = run.linear
    return round(table.bending_functions * table.refine)


def is_asymptotic(run: schema.RunFile, satellite: Satellite) -> bool:
    table, repeats = run.linear, isinstance(satellite.path, SatelliteOrbit) and not satellite.live
    if table.solution == "asymptotic" and not repeats:
        raise InputError(
            "linear.solution: only a bound orbit has an asymptotic response, and only if the "
            'satellite is not live. Set it to "time".'
        )
    asymptotic = repeats and table.solution != "time"
    if asymptotic and table.allow_unstable:
        raise InputError(
            "linear.allow_unstable: an unstable model has no asymptotic response. "
            'Add solution = "time".'
        )
    if asymptotic and table.warm:
        raise InputError('linear.warm: a warm disk is solved only in time. Add solution = "time".')
    return asymptotic


def last_time(run: schema.RunFile, satellite: Satellite) -> float:
    """Where a solution in time ends, and how much of an asymptotic one is written."""
    end, path = run.linear.end or (run.time and run.time.end), satellite.path
    if isinstance(path, TabulatedPath):
        with concerning("linear.end"):
            path.require_reach(0.0 if satellite.live else end or path.end)
        return end or path.end
    if isinstance(path, SatelliteOrbit):
        if end and end > _MOST_PERIODS * path.radial_period:
            raise InputError(
                f"linear.end = {end:.4g} is more than {_MOST_PERIODS} radial periods of the "
                f"satellite, each of which lasts {path.radial_period:.4g}. Lower it. An asymptotic "
                "solution holds at all times, and linear.end says only how much of it is written."
            )
        return end or satellite.ramp_time + _PERIODS_SHOWN * path.radial_period
    if not end:
        raise InputError("linear.end is missing. Add the time up to which to follow the fly-by.")
    return end


def refuse_endless_disks(run: schema.RunFile) -> None:
    for name, table in run.components.items():
        if isinstance(table.model, MestelTable):
            raise SharedInputError(
                f"components.{name}.model: the Mestel disk has infinite mass, and serves only "
                "`halowake modes`. Choose a disk with an edge."
            )
