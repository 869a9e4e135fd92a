"""A basis for particles outside any run, from keys that are written as in a run file."""

from collections.abc import Sequence
from pathlib import Path

from ...basis.base import Basis
from ...basis.disk_functions import DiskBasisOptions, disk_basis
from ...formats.shape import measure_shape
from ...formats.stored import Piece
from ...models.fitted import FittedDisk, FlaredDisk
from ...models.table import TableModel
from ...support.errors import InputError
from ..build import build_basis, default_basis, fitted_model
from ..run_file import load_run

_PREFIX = "components.NAME.basis."


def basis_for_particles(sample: Piece, settings: Sequence[str], table: Path | None) -> Basis:
    """Matched to the model `table`, or else fitted. `settings` are such as "lmax=6"."""
    shape = measure_shape(sample)
    kind = "sturm-liouville" if table else default_basis(shape).kind
    run = {"components": {"NAME": {"file": "IN", "basis": {"kind": kind}}}}
    try:
        loaded = load_run(run, [f"{_PREFIX}{setting}" for setting in settings])
    except InputError as error:
        message = str(error).replace("the run: ", "").replace("--set ", "")
        raise InputError(message.replace(_PREFIX, "--basis ")) from None
    keys = loaded.components["NAME"].basis
    assert keys is not None
    model = TableModel.read(table) if table else fitted_model(keys, sample, shape)
    basis = build_basis(keys, model)
    if isinstance(basis, DiskBasisOptions) and isinstance(model, FittedDisk):
        return disk_basis(FlaredDisk(model, [], self_gravity=True), basis)
    if not isinstance(basis, Basis):
        raise InputError(f"kind={keys.kind} cannot be used here. Choose a spherical basis.")
    return basis
