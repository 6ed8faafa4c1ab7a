"""The figures that a user would quote: periods, ranges, decays, the signs of events, and jumps in level."""

import json

import numpy as np
import pandas as pd
import pytest
from common import ROOT
from scipy.signal import lfilter

import srmd
from srmd._display import words
from srmd._display.overview import Overview
from srmd._fit import modulation, repeats

T = np.arange(3000) / 100
FIXTURES = ROOT / "tests/fixtures"


def noise(size=T.size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def pulses(times, width):
    return np.exp(-0.5 * ((T - np.asarray(times)[:, None]) / width) ** 2).sum(axis=0)


def strongest(result):
    table = result.sources().summary().query("kind != 'trend'")
    return table.loc[table["rms"].idxmax()]


def test_the_period_of_a_source_with_harmonics_is_its_fundamentals():
    result = srmd.decompose(np.tile([1.0, 1.1, 1.2, 1.1, 1.4, 0.1, -0.6], 60) + 0.03 * noise(420))
    week = strongest(result)
    assert abs(week["frequency"] - 1 / 7) < 3 * week["frequency_error"] < 1e-4
    assert week["period"] == pytest.approx(7, rel=1e-3)
    assert week["mean_frequency"] > 1.1 / 7
    np.testing.assert_array_equal(result.summary()["mean_frequency"], result.frequencies)


def saw(phase):
    return phase / np.pi % 2 - 1


def square(phase):
    return np.sign(np.sin(phase))


@pytest.mark.parametrize(("seed", "shape"), [(6, square), (10, saw)])
def test_a_wave_with_jumps_is_not_stated_as_its_alias(seed, shape):
    r = np.random.default_rng(seed)
    frequency = r.uniform(0.02, 0.2)
    y = shape(2 * np.pi * frequency * np.arange(300) + r.uniform(0, 6)) + 0.05 * r.normal(size=300)
    result = srmd.decompose(y)
    table = result.summary()
    assert table.loc[table["rms"].idxmax(), "frequency"] == pytest.approx(frequency, abs=1e-3)
    assert strongest(result)["fundamental"] == pytest.approx(frequency, abs=1e-3)


def test_square_waves_have_their_own_rate_and_true_errors():
    misses = []
    for r in map(np.random.default_rng, range(12)):
        period = r.uniform(10, 40)
        result = srmd.decompose(
            square(2 * np.pi * np.arange(600) / period + r.uniform(0, 6)) + 0.05 * r.normal(size=600)
        )
        table = result.summary()
        row = table.iloc[main := table["rms"].argmax()]
        assert np.nanmedian(result.rate()[main]) == pytest.approx(1 / period, rel=0.02)
        assert row["frequency_error"] < 0.01 / period
        assert not row["amplitude_error"] > 0.02
        misses.append(abs(row["frequency"] - 1 / period) > 1.96 * row["frequency_error"])
    assert sum(misses) <= 2


@pytest.mark.parametrize(
    ("shape", "period"), [(saw, 35.05), (saw, 22.503), (saw, 10.669), (square, 30.03), (square, 13.494)]
)
def test_a_wave_whose_samples_nearly_repeat_has_its_own_period_and_a_true_error(shape, period):
    result = srmd.decompose(shape(2 * np.pi * np.arange(600) / period + 1) + 0.05 * noise(600))
    row = strongest(result)
    assert abs(row["frequency"] - 1 / period) < 3 * row["frequency_error"] < 0.01 / period


def test_lines_with_unresolved_satellites_have_true_errors():
    t, misses = np.arange(4000), []
    for r in map(np.random.default_rng, range(4)):
        frequencies = np.linspace(0.03, 0.45, 12) + r.uniform(0, 0.02, 12)
        close = frequencies + r.choice([-1, 1], 12) * r.uniform(0.7, 1.5, 12) / t.size
        y = np.cos(2 * np.pi * (np.outer(t, [*frequencies, *close]) + r.random(24))) @ np.repeat(
            [1, 0.03], 12
        )
        table = srmd.decompose(y + 0.3 * r.normal(size=t.size)).summary()
        rows = table.iloc[np.abs(frequencies[:, None] - table["frequency"].to_numpy()).argmin(axis=1)]
        misses += list(abs(rows["frequency"] - frequencies) / rows["frequency_error"])
    assert np.mean(np.array(misses) < 1.96) > 0.85


@pytest.mark.parametrize("seed", range(4))
def test_a_week_whose_size_follows_the_year_is_one_source(seed):
    r, days = np.random.default_rng(seed), np.arange(2200)
    week = np.resize(r.normal(size=7), days.size)
    y = (week - week.mean()) * (1 + 0.6 * np.cos(2 * np.pi * days / 365.25)) + 0.3 * r.normal(size=days.size)
    view = Overview(srmd.decompose(y, np.datetime64("2020-01-01") + days))
    (source,) = [each for each in view.sources if each.kind != "trend"]
    assert (1 / source.frequency, 1 / source.swing) == pytest.approx((7 * 86400, 365.25 * 86400), rel=0.02)


@pytest.mark.parametrize("times", [T, np.sort(np.random.default_rng(1).uniform(0, 30, T.size))])
def test_a_rhythm_in_the_size_of_the_noise_is_stated(times, command):
    y = noise() * (1 + 0.4 * np.cos(2 * np.pi * times / 1.7))
    assert srmd.decompose(y, times).summary().attrs["noise_period"] == pytest.approx(1.7, rel=0.01)
    pd.DataFrame({"time": times, "y": y}).to_csv("y.csv", index=False)
    assert "The size of the noise swings" in command("decompose", "y.csv", "-o", "text").stdout
    found = json.loads(command("decompose", "y.csv", "-o", "out", "--json").stdout)
    assert found["noise_period"] == pytest.approx(1.7, rel=0.01)


def test_steady_noise_has_no_rhythm_in_its_size():
    draws = np.random.default_rng(0).standard_t(3, (300, 500))
    assert np.isfinite([modulation.of_noise(T[:500], each) for each in draws]).sum() <= 3


def test_a_vibrato_is_stated_and_described_by_its_range():
    result = srmd.decompose(
        np.cos(2 * np.pi * 20 * T + 2 * np.sin(np.pi * T + 0.02 * T**2)) + 0.05 * noise(), T
    )
    row = strongest(result)
    assert (row["frequency_low"], row["frequency_high"]) == pytest.approx((18.65, 21.35), abs=0.15)
    assert Overview(result).sources[0].name.startswith("varies between 18.")


def test_a_line_states_the_error_of_its_size_and_no_range():
    row = strongest(srmd.decompose(0.5 * np.cos(20 * T) + 0.1 * noise(), T))
    assert row["amplitude_error"] == pytest.approx(0.1 * np.sqrt(2 / T.size), rel=0.2)
    assert row["frequency_low"] == row["frequency"] == row["frequency_high"]
    assert row["decay_time"] == np.inf


def test_a_decay_that_is_not_quite_exponential_has_a_decay_time():
    row = strongest(srmd.decompose(np.exp(-((T / 10) ** 1.5)) * np.cos(20 * T) + 0.002 * noise(), T))
    assert row["decay_time"] == pytest.approx(10, rel=0.25)
    assert 0 < row["damping_error"] < row["damping"]


def test_a_band_states_its_half_power_edges():
    band = lfilter([1], [1, -2 * 0.98 * np.cos(0.5), 0.98**2], noise(8000))
    row = strongest(srmd.decompose(band + noise(8000, 1)))
    assert row["frequency_low"] < 0.5 / (2 * np.pi) < row["frequency_high"]
    assert row["frequency_high"] - row["frequency_low"] == pytest.approx(0.0202 / np.pi, rel=0.3)


def test_a_resonance_is_a_row_however_loud_the_hum():
    band = lfilter([1], [1, -2 * 0.98 * np.cos(0.5), 0.98**2], noise(8000))
    result = srmd.decompose(band + noise(8000, 1) + 1000 * np.cos(2.0 * np.arange(8000)))
    assert result.summary().query("kind == 'band'")["frequency"].tolist() == pytest.approx(
        [0.0796], abs=0.002
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_regular_events_have_a_sign_and_a_rate_with_an_error(sign):
    times = 0.5 + np.random.default_rng(0).normal(0.8, 0.03, 35).cumsum()
    result = srmd.decompose(sign * pulses(times, 0.02) + 0.02 * noise(), T)
    assert result.events()["sign"].tolist() == [sign] * 35
    row = strongest(result)
    assert abs(row["frequency"] - 1 / 0.8) < 3 * row["frequency_error"] < 0.1


@pytest.mark.parametrize("height", [1.3, 2])
def test_each_beat_is_an_event_though_its_slow_wave_is_the_taller(height):
    beats = np.random.default_rng(0).normal(0.83, 0.005, 35).cumsum() - 0.3
    result = srmd.decompose(pulses(beats, 0.015) + height * pulses(beats + 0.28, 0.05) + 0.01 * noise(), T)
    events = result.events()
    times = events.loc[events["source"] == events["source"].mode()[0], "time"]
    assert np.diff(times) == pytest.approx(np.diff(beats), abs=0.03)


@pytest.mark.parametrize("seed", [6, 7])
def test_the_errors_of_a_train_are_no_second_train(seed):
    r, t = np.random.default_rng(seed), np.arange(7500) / 250
    beats = r.normal(0.83, [0.005, 0.03][seed % 2], 35).cumsum() - 0.3
    waves = [(1, 0, 0.012), (2, 0.28, 0.05), (-0.2, 0.03, 0.012)]
    y = sum(a * np.exp(-0.5 * ((t - beats[:, None] - lag) / w) ** 2).sum(axis=0) for a, lag, w in waves)
    assert 35 <= len(srmd.decompose(y + 0.01 * r.normal(size=t.size), t).events()) <= 39


def test_bursts_have_no_sign():
    result = srmd.decompose(pulses([4, 13, 25], 0.4) * np.cos(70 * T) + 0.05 * noise(), T)
    assert result.events()["sign"].tolist() == [0, 0, 0]


def test_the_period_of_events_outlasts_strays_and_pairs():
    beats = 3.7 * np.arange(8)
    assert repeats.period(np.sort([*beats, 5.1, 16.9])) == pytest.approx(3.7)
    beats = np.random.default_rng(0).normal(0.8, 0.01, 30).cumsum()
    assert repeats.period(np.sort([*beats, *beats + 0.3])) == pytest.approx(0.8, rel=0.02)


def test_random_events_have_no_period():
    draws = np.random.default_rng(0).exponential(size=(200, 30)).cumsum(axis=1)
    assert np.isfinite([repeats.period(times) for times in draws]).sum() <= 1


def test_no_figure_is_printed_past_the_first_of_its_error():
    assert [words.figures(50.0064, error, 8) for error in (0.03, 0.004, 2)] == [4, 5, 2]


def test_shifts_in_python_in_a_file_and_in_the_json(command):
    y = 2.0 * (T > 10.005) - 1.0 * (T > 21.005) + 0.5 * np.cos(20 * T) + 0.1 * noise()
    np.save("y.npy", y)
    found = json.loads(command("decompose", "y.npy", "--fs", 100, "-o", "out", "--json").stdout)
    shifts = srmd.load("out/decomposition.npz").shifts()
    assert shifts["time"].tolist() == pytest.approx([10.005, 21.005], abs=0.011)
    assert (abs(shifts["size"] - [2, -1]) < 3 * shifts["size_error"]).all()
    assert (shifts["size_error"] < 0.02).all()
    pd.testing.assert_frame_equal(pd.DataFrame(found["shifts"]), shifts)
    tone = next(source for source in found["sources"] if source["kind"] == "track")
    assert (tone["period"], tone["decay_time"]) == (pytest.approx(np.pi / 10, rel=1e-3), None)
    assert found["events"] == []


def test_channels_state_their_sources_and_events(tmp_path):
    beats = np.random.default_rng(0).uniform(0.75, 0.9, 35).cumsum()
    wave = sum(np.cos(2 * np.pi * 7.3 * k * T) / k for k in (1, 2, 3))
    y = np.outer([0.5, -2], pulses(beats, 0.02)) + np.outer([0.6, 0.1], wave) + 0.02 * noise((2, T.size))
    srmd.decompose_channels(y, T).save(tmp_path / "joint.npz")
    joint = srmd.load(tmp_path / "joint.npz")
    sources, events = joint.sources(), joint.events()
    np.testing.assert_allclose(sources.modes.sum(axis=0), joint.modes.sum(axis=0), atol=1e-9)
    assert sources.summary().query("kind == 'track'")["frequency"].tolist() == pytest.approx([7.3], abs=1e-3)
    assert events["time"].to_numpy() == pytest.approx(beats, abs=0.011)
    assert set(zip(events["channel"], events["sign"], strict=True)) == {(joint.names[1], -1)}


def test_each_channel_has_its_own_shifts():
    y = np.outer([0.6, 0.3], np.cos(20 * T)) + np.outer([0, 1], T > 12.005) + 0.02 * noise((2, T.size))
    shifts = srmd.decompose_channels(y, T).shifts()
    assert shifts["channel"].tolist() == ["1"]
    assert shifts[["time", "size"]].iloc[0].tolist() == pytest.approx([12.005, 1], abs=0.03)


def test_format_3_opens_whole_and_is_saved_as_the_current_one(tmp_path):
    """The fixture holds a tone, 14 pulses, a step of 2 at 3.3 s and a gap."""
    old = srmd.load(FIXTURES / "format-3.npz")
    assert old.summary()["frequency"].iloc[0] == pytest.approx(14.324, abs=0.002)
    assert (len(old.events()), old.settings["seed"]) == (14, 7)
    assert old.shifts()[["time", "size"]].iloc[0].tolist() == pytest.approx([3.3, 2], abs=0.05)
    with np.load(FIXTURES / "format-3.npz") as saved:
        np.testing.assert_array_equal(old.fill_gaps()[100:110], saved["filled"])
    old.save(tmp_path / "new.npz")
    pd.testing.assert_frame_equal(srmd.load(tmp_path / "new.npz").summary(), old.summary())


def test_channels_of_format_3_open():
    old = srmd.load(FIXTURES / "format-3-channels.npz")
    np.testing.assert_allclose(old.modes[0], np.outer([1, -2], np.sin(0.5 * np.arange(100))), atol=0.01)
    assert old.sources().summary()["frequency"].iloc[0] == pytest.approx(0.25 / np.pi, rel=1e-3)
