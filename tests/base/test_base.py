"""The small numerical tools under the engine, against NumPy and SciPy."""

import os
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest
from common import ROOT
from scipy import signal

from srmd._base import dsp, lanes


@pytest.mark.parametrize(("size", "tapered"), [(8, 0.5), (101, 0.1), (64, 1.0)])
def test_tukey(size, tapered):
    np.testing.assert_allclose(dsp.tukey(size, tapered), signal.windows.tukey(size, tapered), atol=1e-14)


def test_correlation():
    values, pattern = np.split(np.random.default_rng(0).normal(size=130), [100])
    expected = np.correlate(values, pattern, "full")[pattern.size - 1 :]
    np.testing.assert_allclose(dsp.correlation(values, pattern), expected, atol=1e-12)


@pytest.mark.parametrize(("least", "apart"), [(-9, 1), (0.5, 1), (-9, 7), (0.5, 12.5)])
def test_peaks_and_their_prominence(least, apart):
    values = np.random.default_rng(0).normal(size=500)
    expected = signal.find_peaks(values, least, distance=apart)[0]
    np.testing.assert_array_equal(dsp.peaks(values, least, apart), expected)
    found = [dsp.prominence(values, peak) for peak in expected]
    np.testing.assert_allclose(found, signal.peak_prominences(values, expected)[0])


@numba.njit
def damped_waves(x, out, end):
    sums = lanes.repeated(0.0)
    for first in range(0, end, lanes.WIDTH):
        some = lanes.load_to(x, first, end)
        cosine, sine = lanes.cos_sin(some)
        value = lanes.fma(lanes.exp(some / 4), cosine, 2 * sine - 1)
        lanes.store_to(out, first, end, value)
        sums += lanes.cut(value, first, end)
    return lanes.total(sums)


@pytest.mark.parametrize("end", [1, 2, 3, 4, 5, 99])
def test_lanes_compute_what_numpy_does_and_stop_at_the_end(end):
    x, out = np.random.default_rng(0).uniform(-9, 9, 104), np.full(104, 7.0)
    expected = (np.exp(x / 4) * np.cos(2 * np.pi * x) + 2 * np.sin(2 * np.pi * x) - 1)[:end]
    assert damped_waves(x, out, end) == pytest.approx(expected.sum(), abs=1e-10)
    np.testing.assert_allclose(out[:end], expected, atol=1e-11)
    assert (out[end:] == 7).all()


def test_clip_makes_any_number_safe_as_an_index():
    clip = numba.njit(lambda x: lanes.clip(x, 0, 5))
    assert [clip(x) for x in (np.nan, -np.inf, 2.5, np.inf)] == [0, 0, 2.5, 5]


def test_a_cached_kernel_follows_every_file_that_it_is_built_from(tmp_path):
    package = tmp_path / "srmd"
    shutil.copytree(ROOT / "srmd/_base", package / "_base", ignore=shutil.ignore_patterns("__pycache__"))
    sources = {
        "__init__": "",
        "far": "GAIN = 2",
        "near": "from srmd import far\nfrom srmd._base.compiled import inline\nGAIN = far.GAIN\n"
        "@inline\ndef helper(x):\n    return GAIN * x",
        "user": "from srmd._base.compiled import kernel\nfrom srmd.near import (\n    helper,\n)\n"
        "@kernel\ndef scaled(x):\n    return helper(x)",
    }

    def run(**changed):
        """The kernel's value, and whether it came from the cache."""
        for name, text in changed.items():
            (package / f"{name}.py").write_text(text)
        code = "from srmd.user import scaled; print(scaled(1), len(scaled.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", code], cwd=tmp_path, env=environment
        ).split()

    assert run(**sources) == [b"2", b"0"]
    assert run(unrelated="GAIN = 5") == [b"2", b"1"]
    assert run(far="GAIN = 3") == [b"3", b"0"]


def test_with_numba_switched_off_the_error_names_the_variable(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "srmd", "demo"],
        cwd=tmp_path,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2
    assert "NUMBA_DISABLE_JIT is set; unset it" in done.stderr.splitlines()[-1]
