"""The kernels compile to whole-register arithmetic, and a narrower processor gets the same sums."""

import pickle
import platform
import sys

import numpy as np
import pytest
from numba.core.codegen import get_host_cpu_features

from halowake.basis import hernquist_ostriker

pytestmark = pytest.mark.skipif(
    platform.machine() != "x86_64" or "+fma" not in get_host_cpu_features(), reason="needs AVX2"
)

SCRIPT = """
import pickle, re, sys
from halowake.basis import sphere_kernels

bases, points = pickle.load(open(sys.argv[1], "rb"))
forces = [b.field(b.coefficients(points, 1e-3)).evaluate(points)[0] for b in bases]
code = next(iter(sphere_kernels.add_force.inspect_asm().values()))
fused = re.findall(r"vfn?m(?:add|sub)\\d+([ps][sd]).*%([xyz])mm", code)
pickle.dump((forces, ["".join(kind) for kind in fused]), open(sys.argv[1], "wb"))
"""


def test_kernels_for_avx2_use_its_registers_and_agree(launch, tmp_path, basis_16x):
    """The first basis gives the machine code. A disk's double precision has the narrowest lanes."""
    bases = (
        hernquist_ostriker(1.0, 3, 4).in_mixed_precision(),
        basis_16x.in_mixed_precision(),
        basis_16x,
    )
    points, path = np.random.default_rng(0).standard_t(2, size=(999, 3)), tmp_path / "exchange"
    path.write_bytes(pickle.dumps((bases, points)))
    processor = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}
    environment = processor | {"HALOWAKE_CACHE": str(tmp_path)}
    done = launch(sys.executable, "-c", SCRIPT, str(path), env=environment)
    assert done.returncode == 0, done.stderr
    forces, products = pickle.loads(path.read_bytes())
    assert products.count("psy") > 0.7 * len(products)
    assert not [kind for kind in products if kind[0] == "s" or kind[2] == "z"]

    for basis, there in zip(bases, forces, strict=True):
        here = basis.field(basis.coefficients(points, 1e-3)).evaluate(points)[0]
        assert there == pytest.approx(here, abs=1e-6)
