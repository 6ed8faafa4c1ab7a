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
