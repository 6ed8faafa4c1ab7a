"""Forecasts, and modes that see only the past."""

import pickle

import numpy as np
import pandas as pd
import pytest
from common import ROOT, Y, relative_error
from experiments.yardsticks.forecast import three_modes
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from sklearn.linear_model import Ridge
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

import srmd
from srmd._auto.noise.process import Process
from srmd._auto.noise.terms import relaxation, resonance
from srmd._future.filter import Filter

N = np.arange(700)


def noise(seed, size=N.size):
    return np.random.default_rng(seed).normal(size=size)


def ahead(y, horizon, **options):
    return srmd.decompose(y[:-horizon], **options).forecast(np.arange(y.size - horizon, y.size))


def test_the_filter_predicts_as_the_likelihood_does():
    x, y = np.cumsum(np.random.default_rng(0).uniform(0.3, 2, 60)), noise(1, 60)
    terms = np.array([resonance(2.0, 0.05, 0.1), relaxation(1.0, 0.02)])
    kalman = Filter(terms, 0.3)
    kalman.run(np.diff(x[:-1], prepend=0), y[:-1])
    means, variance = kalman.ahead(x[-1:] - x[-2])
    assert (y[-1] - means.sum()) / np.sqrt(variance[0]) == pytest.approx(Process(x, 0.3, terms).whiten(y)[-1])


def test_a_steady_cycle_and_a_slope_go_on():
    truth = np.array([np.sin(0.3 * N), 0.01 * N])
    found = ahead(y := truth.sum(axis=0) + 0.1 * noise(0), 200)
    assert relative_error(found.modes, truth[:, -200:]).max() < 0.06
    assert np.mean((found.lower < y[-200:]) & (y[-200:] < found.upper)) > 0.88
    assert (found.upper - found.lower)[:30] == pytest.approx(2 * 1.96 * 0.1, rel=0.2)


def test_a_sweep_goes_on():
    truth = np.cos(0.2 * N + 4e-4 * N**2)
    assert relative_error(ahead(truth + 0.05 * noise(0), 30).mean, truth[-30:]) < 0.3


def test_a_random_rhythm_fades_to_its_mean():
    y = 50 + lfilter([1], [1, -1.9 * np.cos(0.7), 0.95**2], noise(0, 3400))
    found = ahead(y, 400)
    half = (found.upper - found.mean) / 1.96
    assert np.ptp(found.mean[200:]) < 0.1 * y.std() < np.ptp(found.mean[:20])
    assert (half[0], half[-1]) == pytest.approx((1, y.std()), rel=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_a_walk_stays_level_and_its_band_widens(seed):
    y = 100 + np.cumsum(noise(seed))
    found = ahead(y, 50)
    assert np.abs(found.mean - y[-51]).max() < 0.5 * np.sqrt(50)
    assert (found.upper - found.mean)[[0, -1]] / 1.96 == pytest.approx(np.sqrt([1, 50]), rel=0.35)


def test_dates_and_levels():
    dates = pd.date_range("2001-01-01", periods=108, freq="MS", tz="Europe/Oslo")
    truth = 20 + 5 * np.sin(2 * np.pi * np.arange(108) / 12)
    result = srmd.decompose(pd.Series(truth + 0.3 * noise(0, 108), dates)[:96])
    wide, narrow = result.forecast(dates[96:]), result.forecast(dates[96:], level=0.5)
    assert wide.mean == pytest.approx(truth[96:], abs=0.4)
    assert np.all((wide.lower < narrow.lower) & (narrow.upper < wide.upper))
    assert wide.modes.shape == (len(result.modes), 12)


def test_saved_and_classic_results_forecast(method, tmp_path):
    result, later = getattr(srmd, method)(Y[:380]), np.arange(380, 390)
    result.save(tmp_path / "saved.npz")
    assert relative_error(result.forecast(later).mean, Y[later]) < 0.3
    assert np.array_equal(srmd.load(tmp_path / "saved.npz").forecast(later).mean, result.forecast(later).mean)


def test_a_file_of_format_1_forecasts():
    result = srmd.load(ROOT / "tests/fixtures/format-1.npz")
    found = result.forecast(result.t[-1:] + (result.t[-1] - result.t[-2]))
    assert np.nanmin(result.y) - np.nanstd(result.y) < found.lower[0] < found.upper[0]


def test_a_constant_stays():
    found = srmd.decompose(np.full(20, 3.0)).forecast([20, 1000])
    assert np.array_equal([found.mean, found.lower, found.upper, *found.modes], np.full((4, 2), 3.0))


@pytest.mark.parametrize(
    ("t", "level", "message"),
    [([10], 0.95, "before the last"), ([500], 95, "0.95"), ([np.nan], 0.9, "finite")],
)
def test_bad_arguments(t, level, message):
    with pytest.raises(ValueError, match=message):
        srmd.decompose(Y).forecast(t, level)


@pytest.mark.parametrize(
    ("pattern", "span", "count"),
    [("MS", "2years", 24), ("ME", "3months", 3), ("B", "14D", 10), ("h", "1D", 24)],
)
def test_the_command_keeps_the_calendar(command, tmp_path, pattern, span, count):
    dates = pd.date_range("2001-01-01", periods=120 + count, freq=pattern)
    pd.Series(Y[:120], dates[:120], name="level").to_csv("in.csv", index_label="date")
    command("decompose", "in.csv", "-o", "out", "--forecast", span)
    table = pd.read_csv("out/forecast.csv", parse_dates=["time"])
    assert table["time"].tolist() == dates[120:].tolist()
    assert table["mean"].to_numpy() == pytest.approx(
        srmd.load("out/decomposition.npz").forecast(dates[120:]).mean
    )
    assert 'data-kind="forecast"' in (tmp_path / "out/report.html").read_text("utf-8")
    command("decompose", "in.csv", "-o", "out", "--force")
    assert not (tmp_path / "out/forecast.csv").exists()


@pytest.mark.parametrize(
    ("span", "message"), [("0.5", "less than the step"), ("soon", "span"), ("1e12", "rows")]
)
def test_the_command_refuses_a_bad_span(command, span, message):
    np.savetxt("in.txt", Y)
    assert message in command("decompose", "in.txt", "--forecast", span, code=2).output


def test_walk_forward_finds_the_modes():
    truth, y = three_modes(77)
    walked = srmd.walk_forward(y, n_modes=3, window=300)
    assert np.isnan(walked[:, :299]).all()
    assert walked[:, 299:].sum(axis=0) == pytest.approx(y[299:])
    assert relative_error(walked[:, 299:], truth[:, 299:]).max() < 0.15


@settings(max_examples=8)
@given(seed=st.integers(0, 999), cut=st.integers(60, 159), n_modes=st.integers(1, 5), uneven=st.booleans())
def test_later_samples_change_no_earlier_column(seed, cut, n_modes, uneven):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.uniform(0.5, 1.5, 160)) if uneven else np.arange(160.0)
    y = np.where(rng.random(160) < 0.05, np.nan, np.sin(0.6 * t) + 0.02 * t + 0.2 * noise(seed, 160))
    changed, later = y.copy(), t + 30 * (np.arange(160) >= cut)
    changed[cut:] = 1e3 * noise(seed + 1, 160 - cut)
    first, *others = (
        srmd.walk_forward(*each, n_modes=n_modes, window=60)[:, :cut]
        for each in ((y, t), (changed, later), (y[:cut], t[:cut]))
    )
    assert np.isfinite(first[:, 59:]).all()
    assert [first.tobytes()] * 2 == [each.tobytes() for each in others]


def test_a_column_rests_on_its_window_alone():
    y = np.sin(0.5 * N[:400]) + 0.1 * noise(0, 400)
    changed = y + 0.3 * noise(1, 400) * (N[:400] < 150)
    first, second = (srmd.walk_forward(each, n_modes=2, window=100) for each in (y, changed))
    assert np.array_equal(first[:, 249:], second[:, 249:])
    assert not np.array_equal(first[:, 160], second[:, 160])


def test_a_row_keeps_its_source_when_another_starts():
    tones = np.array([np.sin(1.3 * N) * (N > 350), np.sin(0.3 * N)])
    walked = srmd.walk_forward(tones.sum(axis=0) + 0.05 * noise(0), n_modes=3, window=120)
    for some in (slice(120, 350), slice(520, None)):
        assert relative_error(walked[1, some], tones[1, some]) < 0.1
    assert relative_error(walked[0, 520:], tones[0, 520:]) < 0.1


def test_the_stream_gives_the_same_values_in_constant_memory():
    series = pd.Series(Y + 0.1 * noise(0, Y.size), pd.date_range("2020-01-01", periods=Y.size, freq="h"))
    series.iloc[[5, 150, 151]] = np.nan
    stream, columns, sizes = srmd.ModeStream(n_modes=4, window=90), [], []
    for date, value in series.items():
        columns.append(stream.update(value, date))
        sizes.append(len(saved := pickle.dumps(stream)))
        stream = pickle.loads(saved)
    assert np.array_equal(
        np.transpose(columns), srmd.walk_forward(series, n_modes=4, window=90), equal_nan=True
    )
    assert max(sizes[300:]) < 1.2 * max(sizes[:200])


def test_the_stream_refuses_bad_samples_and_goes_on():
    stream = srmd.ModeStream(n_modes=2, window=50)
    stream.update(Y[:60], N[:60])
    for y, t, message in [
        (1, 3, "back"),
        (1, None, "always"),
        (np.inf, 61, "finite"),
        ([1, 2], [61], "one time"),
    ]:
        with pytest.raises(ValueError, match=message):
            stream.update(y, t)
    assert np.array_equal(stream.update(Y[60], 60), srmd.walk_forward(Y[:61], n_modes=2, window=50)[:, -1])


def test_the_transformer_continues_its_training_rows():
    X = (Y + 0.1 * noise(0, Y.size))[:, None]
    whole, modes = srmd.walk_forward(X[:, 0], n_modes=3, window=100).T, srmd.WalkForwardModes(3, window=100)
    assert np.array_equal(modes.fit_transform(X[:300])[99:], whole[99:300])
    for some in (slice(300, None), slice(150, 220), slice(300, None)):
        assert np.array_equal(modes.transform(X[some]), whole[some])


def test_a_pipeline_predicts_cycles_and_not_noise():
    def score(y):
        model = make_pipeline(srmd.WalkForwardModes(3, window=100), Ridge())
        return cross_val_score(model, y[:-3, None], y[3:], cv=TimeSeriesSplit(2)).mean()

    assert score(Y + 0.1 * noise(0, Y.size)) > 0.6
    assert score(noise(0, 400)) < 0.05
