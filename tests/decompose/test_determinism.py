"""The same call gives the same bytes, whether it compiles or reads Numba's cache."""

import os
import subprocess
import sys

from common import ROOT

DIGESTS = """
import hashlib, srmd
from experiments.yardsticks import rough
for kind in rough.KINDS:
    y = rough.draw(kind, 1000, length=1024).y
    for method in (srmd.decompose, srmd.classic):
        print(kind, hashlib.sha256(method(y).modes.tobytes()).hexdigest())
"""


def test_the_run_that_compiles_agrees_with_a_later_one(tmp_path):
    paths = os.pathsep.join([str(ROOT), str(ROOT / "workflow")])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": paths}
    first = subprocess.check_output([sys.executable, "-c", DIGESTS], env=environment, text=True)
    assert any(tmp_path.rglob("*.nbc"))
    assert subprocess.check_output([sys.executable, "-c", DIGESTS], env=environment, text=True) == first


AHEAD = """
import importlib, pkgutil, numba, numpy as np, srmd
from experiments.yardsticks import rough
srmd.precompile()
names = [m.name for m in pkgutil.walk_packages(srmd.__path__, "srmd.") if "__" not in m.name]
modules = map(importlib.import_module, names)
kernels = {k for m in modules for k in vars(m).values() if isinstance(k, numba.core.dispatcher.Dispatcher)}
kernels = [k for k in kernels if not k.targetoptions.get("forceinline")]
before = [list(k.signatures) for k in kernels]
assert len(kernels) > 40 and all(before), [k for k in kernels if not k.signatures]
for kind in ("two_trains", "sparse_lines", "resonances"):
    t, y, _ = rough.draw(kind, 1000, length=1024)
    y.flags.writeable = False
    srmd.decompose(y, t, noise=np.full(y.size, 0.01)).fill_gaps()
srmd.decompose_channels([y[::2], y[1::2].astype(np.float32)])
assert [k.signatures for k in kernels] == before
"""


def test_nothing_compiles_after_precompile(tmp_path):
    paths = os.pathsep.join([str(ROOT), str(ROOT / "workflow")])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": paths}
    run = subprocess.run([sys.executable, "-c", AHEAD], env=environment, text=True, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert "compiling for this machine" in run.stderr
