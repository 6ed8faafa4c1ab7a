"""Arrays as users bring them, for both methods."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from common import FREQUENCIES, TONES, N, Y, relative_error

import srmd


@pytest.fixture
def run(method):
    return getattr(srmd, method)


@pytest.fixture
def plain(run):
    return run(Y)


def test_two_tones(method, plain):
    np.testing.assert_allclose(plain.frequencies, FREQUENCIES, rtol=0.01)
    assert relative_error(plain.modes, TONES).max() < {"decompose": 1e-3, "classic": 0.12}[method]


def test_odd_length(run):
    assert run(Y[:399]).modes.shape == (2, 399)


@pytest.mark.parametrize("gain", [1e-21, 1e12, 1e-200, 1e200])
def test_any_amplitude(run, plain, gain):
    np.testing.assert_allclose(run(gain * Y).modes / gain, plain.modes, atol=1e-5)


def test_an_offset_is_a_trend(run, plain):
    result = run(Y + 1000)
    assert result.frequencies[2] == 0
    np.testing.assert_allclose(result.modes[2], 1000, atol=0.03)
    assert relative_error(result.modes[:2], plain.modes).max() < 0.02


def read_only(array):
    array = array.copy()
    array.setflags(write=False)
    return array


@pytest.mark.parametrize(
    ("given", "gain"),
    [
        ((10000 * Y).astype(np.int16), 10000),
        (Y.astype(np.float32), 1),
        (Y.tolist(), 1),
        (read_only(Y), 1),
        (Y[:, None], 1),
        (pd.Series(Y), 1),
    ],
    ids=["int16", "float32", "list", "read-only", "column", "series"],
)
def test_containers(run, plain, given, gain):
    before = np.array(given)
    assert relative_error(run(given).modes / gain, plain.modes).max() < 2e-3
    np.testing.assert_array_equal(given, before)


def test_the_result_does_not_share_the_callers_array(run):
    y, t = Y.copy(), N.astype(float)
    result = run(y, t)
    y[:], t[:] = 0, 0
    np.testing.assert_array_equal(result.y, Y)
    np.testing.assert_array_equal(result.t, N)


@pytest.mark.parametrize(("origin", "step"), [(1977, 1 / 12), (1.7e9, 1), (0, 1e-9)])
def test_any_time_axis(run, plain, origin, step):
    result = run(Y, origin + step * N)
    np.testing.assert_allclose(result.modes, plain.modes, atol=1e-5)
    np.testing.assert_allclose(result.frequencies * step, plain.frequencies, rtol=1e-6)


@pytest.mark.parametrize("kind", ["datetime64", "series", "zoned", "gwpy"])
def test_dates_give_hertz(run, plain, kind):
    dates = pd.date_range(
        "2021-03-20", periods=400, freq="h", tz="Europe/Berlin" if kind == "zoned" else None
    )
    if kind == "gwpy":
        result = run(pytest.importorskip("gwpy.timeseries").TimeSeries(Y, t0=1126259446, dt=3600))
    else:
        result = run(Y, dates.to_numpy()) if kind == "datetime64" else run(pd.Series(Y, dates))
        assert (result.to_frame()["time"] == dates).all()
        np.testing.assert_allclose(result.evaluate(dates[5:9]), result.modes[:, 5:9], atol=1e-12)
    np.testing.assert_allclose(result.frequencies * 3600, plain.frequencies, rtol=1e-6)


@pytest.mark.parametrize("order", [N[::-1], np.random.default_rng(0).permutation(400)])
def test_modes_come_in_the_order_given(run, plain, order):
    result = run(Y[order], order)
    np.testing.assert_array_equal(result.t, order)
    np.testing.assert_allclose(result.modes, plain.modes[:, order], atol=1e-9)


def test_a_repeated_time(run):
    order = np.insert(N, 200, 30)
    result = run(Y[order], order)
    np.testing.assert_array_equal(result.modes[:, 200], result.modes[:, 30])
    assert relative_error(result.modes, TONES[:, order]).max() < 0.12


@pytest.mark.parametrize("masked", [False, True])
def test_modes_bridge_a_gap(method, run, masked):
    gap = (N >= 150) & (N < 180)
    result = run(np.ma.array(np.where(gap, 99, Y), mask=gap) if masked else np.where(gap, np.nan, Y))
    np.testing.assert_array_equal(np.isnan(result.residual), gap)
    limit = {"decompose": 1e-3, "classic": 0.3}[method]
    assert relative_error(result.modes[:, gap], TONES[:, gap]).max() < limit


def test_a_constant_is_one_trend(run):
    result = run(np.full(400, -3.5))
    np.testing.assert_allclose(result.modes, np.full((1, 400), -3.5))
    assert result.frequencies.tolist() == [0]
    unknown = ["frequency_error", "phase", "damping", "damping_error", "evidence"]
    unknown += ["frequency_low", "frequency_high", "amplitude_error", "decay_time"]
    assert not result.summary().drop(columns=unknown).isna().any(axis=None)
    assert result.summary()[unknown].isna().all(axis=None)


def test_zeros_have_no_modes(run):
    result = run(np.zeros(400))
    assert result.modes.shape == result.envelope().shape == result.instantaneous_frequency().shape == (0, 400)
    assert not result.residual.any()
    assert result.summary().empty


def test_n_modes(run):
    assert run(Y + 0.7 * np.sin(2.2 * N), n_modes=3).modes.shape == (3, 400)
    assert run(Y, n_modes=1).modes.shape == (1, 400)
    with pytest.warns(UserWarning, match="n_modes is 3, but only 2") as caught:
        assert len(run(Y, n_modes=3).modes) == 2
    assert caught[0].filename == __file__


def test_repeatable_and_leaves_the_global_random_state(run, plain):
    before = np.random.get_state()  # noqa: NPY002
    np.testing.assert_array_equal(run(Y).modes, plain.modes)
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_threads_change_nothing_in_a_script_with_no_main_guard(method, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import hashlib, numpy as np, srmd\n"
        "n = np.arange(21000)\n"
        "y = np.sin(0.2 * n) + np.sin(1.1 * n + 9 * np.sin(n / 900))\n"
        "y += np.random.default_rng(0).normal(0, 0.02, n.size)\n"
        f"print(hashlib.sha256(srmd.{method}(y).modes.tobytes()).hexdigest())\n"
    )
    printed = [
        subprocess.check_output([sys.executable, script], env=os.environ | {"OMP_NUM_THREADS": count})
        for count in ("1", "2")
    ]
    assert printed[0] == printed[1]
    assert len(printed[0].split()) == 1


def test_a_tone_to_a_hundredth_of_a_hertz(run):
    result = run(np.sin(2 * np.pi * 197.35 * np.arange(17365) / 8000), fs=8000)
    assert result.frequencies == pytest.approx([197.35], abs=0.01)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([], {}, "y is too short.*0 samples; give at least 8"),
        ([1.0, 2.0], {}, "y is too short.*2 samples"),
        (np.where(N == 7, np.inf, Y), {}, r"y\[7\] is infinite.*NaN"),
        (np.full(400, np.nan), {}, "0 samples that are not NaN"),
        (Y, {"t": N[:399]}, "t has 399 values but y has 400"),
        (Y, {"t": np.where(N == 3, np.nan, N)}, r"t\[3\] is nan"),
        (Y, {"t": 0 * N}, "t has 1 distinct"),
        (Y, {"t": N, "fs": 2}, "both t and fs"),
        (Y, {"fs": 0}, "fs must be finite and above zero, but got 0"),
        (Y, {"fs": "44100"}, "fs must be a number"),
        (Y, {"n_modes": 0}, "n_modes must be at least 1"),
        (Y, {"n_modes": 2.5}, "n_modes must be a whole number"),
        (Y, {"max_frequency": -1}, "max_frequency must be"),
        (Y, {"nmodes": 2}, "nmodes"),
        (np.zeros((900, 1600)), {}, r"shape \(900, 1600\).*1-D"),
        (Y + 1j, {}, "complex.*real"),
        (["a"] * 400, {}, "real numbers"),
        (np.broadcast_to(0.0, 10**11), {}, "limit of 20,000,000; downsample"),
    ],
)
def test_bad_arguments(run, y, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(y, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"l1_radius": 1, "penalty": 1}, "only one of"),
        ({"tolerance": 6}, "below 1"),
        ({"solver": "lars"}, "'native' or 'spgl1'"),
        ({"n_features": 10**10}, "past the limit"),
        ({"n_features": 10**7, "solver": "spgl1"}, "use solver='native'"),
    ],
)
def test_bad_arguments_of_classic(options, message):
    with pytest.raises(ValueError, match=message):
        srmd.classic(Y, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda: srmd.walk_forward(Y, n_modes=10**7, window=64),
        lambda: srmd.ModeStream(n_modes=10**12, window=64),
        lambda: srmd.WalkForwardModes(10**7).fit(Y),
        lambda: srmd.walk_forward(np.zeros(2_000_000), n_modes=1000, window=64),
        lambda: srmd.ModeStream(n_modes=1000, window=64).update(np.zeros(2_000_000)),
        lambda: srmd.decompose(np.zeros(100_000)).complete(100_000),
    ],
)
def test_more_rows_than_memory_holds_are_refused(call):
    with pytest.raises(ValueError, match=r"n_modes is .*past the limit of .*ask for fewer"):
        call()


@pytest.fixture
def units():
    return pytest.importorskip("astropy.units")


@pytest.mark.parametrize("form", ["array", "quantity", "column"])
def test_astropys_masks_mark_gaps(units, form):
    from astropy.table import MaskedColumn
    from astropy.time import Time
    from astropy.utils.masked import Masked

    gap = N // 30 == 5
    spoilt, holed = np.where(gap, np.inf, Y), np.where(gap, np.nan, Y)
    y = {
        "array": Masked(spoilt, gap),
        "quantity": Masked(spoilt * units.mag, gap),
        "column": MaskedColumn(spoilt, mask=gap),
    }[form]
    np.testing.assert_array_equal(srmd.decompose(y).y, holed)
    np.testing.assert_array_equal(srmd.decompose_channels([y, y]).y, [holed, holed])
    np.testing.assert_array_equal(srmd.SRMDRegressor().fit(N, y).decomposition_.y, holed)
    np.testing.assert_array_equal(srmd.WalkForwardModes(window=500).fit(y).past_[:, 0], holed)
    with pytest.raises(ValueError, match=r"noise\[150\] is nan"):
        srmd.decompose(Y, noise=Masked(np.ones(400), gap))
    for t in (Masked(N * units.s, gap), Time(Masked(59000.0 + N, gap), format="mjd")):
        with pytest.raises(ValueError, match="t has masked values"):
            srmd.decompose(Y, t)


@pytest.mark.parametrize("size", [50, np.full(400, 50)], ids=["one", "each"])
def test_noise_is_converted_to_the_unit_of_the_signal(units, size):
    y, noise = Y + np.random.default_rng(0).normal(0, 0.05, 400), size * units.mmag
    plain = srmd.decompose(y, noise=size / 1000).modes
    for unit in (units.mag, units.ABmag):
        np.testing.assert_allclose(srmd.decompose(y * unit, noise=noise).modes, plain)
    fitted = srmd.SRMDRegressor(noise=noise).fit(N, y * units.mag)
    np.testing.assert_allclose(fitted.decomposition_.modes, plain)
    np.testing.assert_allclose(
        srmd.ensemble(y * units.mag, noise=noise, n_runs=2).upper,
        srmd.ensemble(y, noise=size / 1000, n_runs=2).upper,
    )
    np.testing.assert_allclose(
        srmd.decompose_channels([y * units.mag, 1000 * y * units.mmag], noise=noise).modes,
        srmd.decompose_channels([y, 1000 * y], noise=np.outer([0.05, 50], np.ones(400))).modes,
    )
    with pytest.raises(ValueError, match="noise is in mmag, but y is in V"):
        srmd.decompose(y * units.V, noise=noise)


def test_xarrays_units_are_heeded_too():
    xarray = pytest.importorskip("xarray")
    y, noise = (xarray.DataArray(v, attrs={"units": unit}) for v, unit in ((Y, "V"), (0 * Y + 50, "mV")))
    assert srmd.decompose(y, noise=noise).settings["noise"] == pytest.approx(0.05)
