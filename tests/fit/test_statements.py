"""What a result states: errors, phase, damping, evidence, events and rates; and what it can be told."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from common import ROOT, N, Y
from scipy.signal import lfilter

import srmd
from srmd._display.overview import Overview

T = np.arange(3000) / 100
BEATS = np.random.default_rng(0).uniform(0.75, 0.9, 35).cumsum()
PULSES = np.exp(-0.5 * ((T - BEATS[:, None]) / 0.02) ** 2).sum(axis=0)
NEW = ["frequency_error", "phase", "damping", "damping_error", "evidence"]


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def reloaded(result, folder):
    result.save(folder / "saved.npz")
    return srmd.load(folder / "saved.npz")


@pytest.fixture(scope="module")
def heart():
    return srmd.decompose(2 * PULSES + 0.3 * np.cos(2 * np.pi * 7.3 * T + 1) + 0.02 * noise(T.size), T)


def test_a_steady_line_and_a_ring_down():
    ringing = 2 * np.exp(-0.3 * (T - 10)) * np.cos(2 * np.pi * 9 * (T - 10) - 0.5) * (T >= 10)
    y = ringing + 0.5 * np.cos(2 * np.pi * 3.21 * T + 1) + 0.05 * noise(T.size)
    y[:7] = np.nan
    decay, line = srmd.decompose(y, T).summary().itertuples()
    assert (line.phase, line.rms) == pytest.approx((1, 0.5 / np.sqrt(2)), abs=0.02)
    assert line.damping == 0 < line.damping_error < 2e-5
    bound = np.sqrt(24) * 0.05 / (0.5 * T.size**1.5) * 100 / (2 * np.pi)
    assert line.frequency_error == pytest.approx(bound, rel=0.25)
    assert abs(line.frequency - 3.21) < 3 * line.frequency_error
    assert abs(decay.damping - 0.3 / (2 * np.pi * 9)) < 3 * decay.damping_error < 0.03 * decay.damping
    assert decay.phase == pytest.approx(-0.5, abs=0.05)
    assert min(line.evidence, decay.evidence) > 1000


def test_a_band_states_its_damping_and_a_sweep_none():
    band = lfilter([1], [1, -2 * 0.98 * np.cos(0.5), 0.98**2], noise(8000))
    (row,) = srmd.decompose(band + noise(8000, 1)).summary().query("kind != 'trend'").itertuples()
    assert row.evidence > 100
    assert (row.damping, row.damping_error) == pytest.approx((0.0202 / 0.5, 0.0032), rel=0.35)
    assert abs(row.frequency - 0.5 / (2 * np.pi)) < 3 * row.frequency_error < 0.15 * row.frequency
    (row,) = srmd.decompose(np.cos(0.2 * N + 1e-3 * N**2) + 0.1 * noise(N.size)).summary().itertuples()
    assert np.isnan([row.phase, row.damping, row.damping_error]).all()
    assert 0 < row.frequency_error < 0.01


def test_events_and_their_rate(heart):
    events, sources = heart.events(), heart.sources()
    (row,) = events["source"].unique()
    assert sources.summary()["kind"].iloc[row] == "events"
    assert events["time"].to_numpy() == pytest.approx(BEATS, abs=0.011)
    assert (events["stop"] - events["start"]).median() == pytest.approx(0.086, abs=0.03)
    assert events["amplitude"].to_numpy() == pytest.approx(2, rel=0.1)
    rates = sources.rate([*(BEATS[1:] - 0.3), 100])
    assert rates[row, :-1] == pytest.approx(1 / np.diff(BEATS), rel=0.01)
    assert np.isnan(rates[row, -1])


def test_identical_pulses_and_bursts_are_events():
    regular = np.exp(-0.5 * ((T % 0.83 - 0.4) / 0.015) ** 2)
    found = srmd.decompose(regular + 0.01 * noise(T.size), T).events()["time"].to_numpy()
    assert found == pytest.approx(0.4 + 0.83 * np.arange(36), abs=0.011)
    centres = np.array([4, 13, 25])
    bursts = np.sum(np.exp(-0.5 * ((T - centres[:, None]) / 0.4) ** 2), axis=0) * np.cos(70 * T)
    found = srmd.decompose(bursts + 0.05 * noise(T.size), T).events()["time"].to_numpy()
    assert found == pytest.approx(centres, abs=0.1)


def test_each_harmonic_has_the_rate_of_its_wave():
    turns, heard = 3 * T + 0.02 * T**2, T < 20
    wave = heard * sum(np.cos(2 * np.pi * k * turns) / k for k in (1, 2, 3, 4))
    result = srmd.decompose(wave + 0.02 * noise(T.size), T)
    for rates in (result.rate(), result.sources().rate()):
        assert np.abs(rates[:, 50:1950] - (3 + 0.04 * T[50:1950])).max() < 0.02
        assert np.isnan(rates[:, 2050:]).all()
    assert result.events().empty


def test_it_all_outlives_saving_and_regrouping(heart, tmp_path):
    for same in (reloaded(heart, tmp_path), pickle.loads(pickle.dumps(heart)), heart.split_at(1e9).sources()):
        if len(same.modes) == len(heart.modes):
            pd.testing.assert_frame_equal(same.summary(), heart.summary())
            np.testing.assert_array_equal(same.rate(), heart.rate())
        pd.testing.assert_series_equal(same.events()["time"], heart.events()["time"])
    assert heart.keep_largest(0.5).summary()[NEW].isna().all(axis=None)


def test_classic_and_older_files_state_what_they_can():
    older = [srmd.load(ROOT / "tests/fixtures" / f"format-{number}.npz") for number in (1, 2)]
    for result in (srmd.classic(Y), *older):
        summary = result.summary()
        assert summary[NEW].isna().all(axis=None)
        assert (summary["rms"] > 0).all()
        assert list(result.events()) == ["source", "time", "start", "stop", "amplitude", "sign"]
        assert result.rate().shape == result.modes.shape
        ahead = result.forecast(result.t[-1:])
        assert ahead.lower < ahead.mean < ahead.upper


def test_each_channel_states_its_own(tmp_path):
    tones = np.cos(2 * np.pi * 7.3 * T + np.array([[1], [-2]])) * [[0.3], [0.6]]
    y = np.outer([2, -1], PULSES) + tones + 0.02 * noise((2, T.size))
    joint = reloaded(srmd.decompose_channels(y, T), tmp_path)
    for c, (phase, size) in enumerate([(1, 2), (-2, 1)]):
        channel = joint.channel(c)
        tone = channel.summary().iloc[np.argmin(np.abs(joint.frequencies - 7.3))]
        assert (tone["phase"], tone["damping"]) == pytest.approx((phase, 0), abs=0.03)
        assert abs(tone["frequency"] - 7.3) < 3 * tone["frequency_error"] < 1e-3
        assert channel.events()["time"].to_numpy() == pytest.approx(BEATS, abs=0.011)
        assert channel.events()["amplitude"].median() == pytest.approx(size, rel=0.1)
        ahead = channel.forecast(30 + T[:100]).modes[np.argmin(np.abs(joint.frequencies - 7.3))]
        assert ahead == pytest.approx(np.cos(2 * np.pi * 7.3 * T[:100] + phase) * 0.3 * (c + 1), abs=0.02)


def test_an_alias_that_is_nearly_as_cheap_is_named():
    rng = np.random.default_rng(0)
    t = np.sort(rng.choice(300, 60, replace=False)) + rng.uniform(0, 0.02, 60)
    y = np.sin(2 * np.pi * 0.31 * t) + 0.3 * noise(60)
    result = srmd.decompose(y, t, max_frequency=1)
    (hint,) = result.summary().attrs["hints"]
    assert "alias" in hint
    assert sorted(round(float(word), 2) for word in hint.split() if word[:2] == "0.") == [0.31, 0.69]
    assert srmd.decompose(y, t, max_frequency=0.5).summary().attrs["hints"] == []


@pytest.mark.parametrize("seed", range(3))
def test_given_periods_are_modes_and_the_search_goes_on(seed):
    n = np.arange(700)
    y = np.cos(2 * np.pi * n / 29.53) + 0.5 * np.cos(4 * np.pi * n / 29.53) + np.cos(1.3 * n)
    result = srmd.decompose(y + 0.3 * noise(700, seed), periods=[29.53, 11.1])
    summary = result.summary()
    assert summary["period"].tolist()[1:] == pytest.approx([11.1, 29.53 / 2, 29.53], rel=1e-9)
    assert summary["frequency"].iloc[0] == pytest.approx(1.3 / (2 * np.pi), rel=1e-3)
    assert (summary["frequency_error"] == 0).tolist() == [False, True, True, True]
    assert summary["evidence"].iloc[1] < 10
    assert result.settings["periods"] == [29.53, 11.1]


def test_periods_as_spans_and_one_longer_than_the_record():
    days, n = pd.date_range("2021", periods=300), np.arange(300)
    y = pd.Series(np.cos(2 * np.pi * n / 365.25) + 0.1 * (n % 7 == 2) + 0.05 * noise(300), days)
    summary = srmd.decompose(y, periods=["1year", pd.Timedelta(days=7)]).sources().summary()
    periods = 1 / summary["fundamental"].fillna(summary["frequency"]) / 86_400
    assert periods[summary["kind"] != "trend"].tolist() == pytest.approx([7, 365.25])


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ([0], "above zero"),
        ([12, -3], "has -3"),
        ([np.nan], "has nan"),
        (["7D"], "no known unit"),
        ([1.5], "above the ceiling"),
        (5000, "half a cycle"),
    ],
)
def test_bad_periods(periods, message):
    with pytest.raises(ValueError, match=message):
        srmd.decompose(Y, periods=periods)


@pytest.mark.parametrize("method", [srmd.decompose, srmd.decompose_channels])
@pytest.mark.parametrize("bad", [0, -1, np.nan, np.inf])
def test_bad_errors(method, bad):
    errors = np.where(N == 17, bad, 0.1)
    with pytest.raises(ValueError, match=r"noise\[17\] is .*above zero"):
        method(Y, noise=errors)
    with pytest.raises(ValueError, match=r"noise has shape \(399,\)"):
        method(Y, noise=errors[1:])
    assert len(method(np.where(N == 17, np.nan, Y), noise=errors).modes) == 2


def test_channels_weigh_their_samples():
    truth = np.outer([1, -0.5, 0.7], np.cos(0.37 * N)) + np.outer([0.3, 1, 1], np.cos(1.1 * N + 5e-4 * N**2))
    sizes = np.where(np.random.default_rng(1).random(truth.shape) < 1 / 3, 4, 0.1)
    found = srmd.decompose_channels(truth + sizes * noise(truth.shape), noise=sizes).modes
    assert len(found) == 2
    assert np.std(found.sum(axis=0) - truth) < 0.03


def star(path, names="t,mag,magerr", bad=None):
    t, sizes = np.sort(np.random.default_rng(0).uniform(0, 90, 120)), np.resize([0.02, 0.02, 1.0], 120)
    y = 15 + 0.3 * np.sin(2 * np.pi * t / 0.57) + sizes * noise(120)
    sizes[5] = sizes[5] if bad is None else bad
    np.savetxt(path, np.column_stack([t, y, sizes]), delimiter=",", header=names, comments="")


@pytest.mark.parametrize(
    "names", ["t,mag,magerr", "t,flux,flux_err", "t,RV,e_RV", "t,y,dy", "t,v (m/s),sigma"]
)
def test_a_column_named_as_an_error_is_used(command, tmp_path, names):
    star("star.csv", names)
    found = json.loads(command("decompose", "star.csv", "--json", "-o", "out").stdout, parse_constant=int)
    assert f"each sample's standard error is from {names.split(',')[2]!r}" in found["notes"]
    line, level = found["modes"]
    assert abs(line["frequency"] - 1 / 0.57) < 3 * line["frequency_error"] < 1e-3
    assert (line["damping"], level["phase"]) == (0, None)
    assert re.search(
        r"period 0.5(69|70)\d\d ± 0.0000\d\), amplitude 0.[23]", found["sources"][0]["description"]
    )
    assert "folded on its period" in (tmp_path / "out/report.html").read_text("utf-8")
    np.testing.assert_array_equal(
        srmd.decompose(srmd.read("star.csv")).modes, srmd.load("out/decomposition.npz").modes
    )


def test_the_command_takes_a_column_of_errors_and_periods(command):
    star("star.csv", "t,mag,spread")
    assert "several columns" in command("decompose", "star.csv", code=2).stderr
    found = json.loads(
        command("decompose", "star.csv", "--noise", "spread", "--period", 0.57, "--json").stdout
    )
    assert found["modes"][0]["frequency"] == pytest.approx(1 / 0.57, rel=1e-9)
    options = "decompose", "star.csv", "--force", "--noise"
    assert "--period is '-1'" in command(*options, "spread", "--period", -1, code=2).stderr
    assert "no column's name" in command(*options, "wide", code=2).stderr
    star("star.csv", bad=0)
    assert "is 0 at line 7" in command(*options, "magerr", code=2).stderr
    assert "was not used" in command(*options[:3]).stderr
    assert "standard error" not in command(*options, "none").output


def test_the_command_writes_the_events_and_states_their_rate(command, tmp_path):
    pd.DataFrame({"time (s)": T, "ecg": PULSES + 0.02 * noise(T.size)}).to_csv("ecg.csv", index=False)
    assert "events a minute" in command("decompose", "ecg.csv", "-o", "out").stdout
    events = pd.read_csv("out/events.csv")
    assert events["time"].to_numpy() == pytest.approx(BEATS, abs=0.011)
    assert set(events["source"]) == {1}
    np.savetxt("tones.txt", Y)
    command("decompose", "tones.txt", "-o", "out", "--force")
    assert not (tmp_path / "out/events.csv").exists()


def test_a_rhythm_in_the_size_of_the_beats_is_named():
    def names(depth):
        y = PULSES * (1 + depth * np.sin(2 * np.pi * 0.25 * T)) + 0.02 * noise(T.size)
        return " ".join(source.name for source in Overview(srmd.decompose(y, fs=100)).sources)

    assert float(
        re.search(r"events a minute; its size swings, period (\S+) s", names(0.2))[1]
    ) == pytest.approx(4, 0.05)
    assert "swings" not in names(0)


def test_a_rhythm_in_the_shape_of_a_wave_is_no_source_and_is_named():
    t = np.arange(12_000) / 100
    turns, breath = 2 * t + 0.4 * np.sin(t / 9) + 0.2 * np.sin(t / 4.1), 2 * np.pi * 0.3 * t
    y = sum((1 + 0.1 * np.sin(breath + 2 * k)) * np.cos(2 * np.pi * k * turns) / k for k in range(1, 9))
    source = Overview(srmd.decompose(y + 0.01 * noise(t.size), fs=100)).sources[0]
    assert source.share > 0.999  # The side bands hold 0.005.
    assert source.swing == pytest.approx(0.3, abs=0.01)
    assert "its size swings" in source.name


def test_the_hints_tell_of_pulses_that_are_left():
    y = Y + 0.05 * noise(N.size)
    assert srmd.decompose(y).summary().attrs["hints"] == []
    (hint,) = (
        srmd.decompose(y + 3 * np.isin(N, [50, 170, 300]), remove_outliers=True).summary().attrs["hints"]
    )
    assert "about 3 pulses or bursts" in hint
