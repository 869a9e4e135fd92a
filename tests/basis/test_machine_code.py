"""The kernels compile to whole-register arithmetic, and a narrower processor gets the same sums."""

import json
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
import json, re
import numpy as np
from halowake.basis import hernquist_ostriker, sphere_kernels

points = np.random.default_rng(0).normal(size=(999, 3))
basis = hernquist_ostriker(1.0, 3, 4).in_mixed_precision()
forces = basis.field(basis.coefficients(points, 1e-3)).evaluate(points)[0]
code = "".join(sphere_kernels._fill_series.inspect_asm().values())
fused = re.findall(r"vfn?m(?:add|sub)\\d+([ps][sd]).*%([xyz])mm", code)
print(json.dumps([forces.tolist(), ["".join(kind) for kind in fused]]))
"""


def test_kernels_for_avx2_use_its_registers_and_agree(launch, tmp_path):
    processor = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"}
    done = launch(sys.executable, "-c", SCRIPT, env=processor | {"HALOWAKE_CACHE": str(tmp_path)})
    assert done.returncode == 0, done.stderr
    forces, products = json.loads(done.stdout)
    assert products.count("psy") > 0.9 * len(products)
    assert "psz" not in products

    points = np.random.default_rng(0).normal(size=(999, 3))
    basis = hernquist_ostriker(1.0, 3, 4).in_mixed_precision()
    here = basis.field(basis.coefficients(points, 1e-3)).evaluate(points)[0]
    assert np.array(forces) == pytest.approx(here, abs=1e-6)
