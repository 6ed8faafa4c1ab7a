"""What is measured for each claim. The paper's words are put as ranges by the constants here."""

from collections.abc import Iterator

import numpy as np

from experiments.common.intervals import Interval, bootstrap, share
from experiments.common.scoring import FAILED, error
from experiments.paper import published, synthetic
from experiments.paper.claims.check import Check
from experiments.paper.claims.evidence import Evidence
from experiments.paper.signals import distance_to_truth

Checks = Iterator[Check]

CLOSE = 25  # Percent. A mode with this error has all but a sixteenth of its energy right.
MARGIN = 1.1  # A published error is reproduced by one that is no more than a tenth larger.
COMPARABLE = 2  # The greatest ratio of two errors that are called so.
RARELY = 10  # Percent of the runs that may fail, for a method that is said to work.
MOSTLY = 50  # Percent.
_JUMP, _NEAR_JUMP = 1.25, 0.15  # Seconds: three of the features' standard deviations.
_CROSSING, _NEAR_CROSSING = 3.38, 1.5  # Seconds: two standard deviations, within which the tracks are close.
_SAME_NOISE = 0.2  # Percentage points. It keeps about a sixth of the draws.
_ON_A_TONE, _ON_A_PACKET = 0.1, 1.0  # Hz: a tenth of a cycle over the record; a quarter of the packets' gap.


def _difference(a: np.ndarray, b: np.ndarray) -> Interval:
    return bootstrap(lambda a, b: a.mean() - b.mean(), a, b)


def _beats_baselines(found: Evidence, case: str, mode: int | None = None) -> Check:
    name, theirs = found.best_baseline(case, mode)
    measure = f"{f'Mode {mode}' if mode else 'Mean'} error, less that of the best baseline, {name}"
    return Check(measure, _difference(found.errors(case, mode=mode), theirs), high=0)


def _beats_baselines_blind(found: Evidence, case: str) -> Check:
    name, theirs = found.best_baseline(case)
    ours = found.scores(case)["error"].to_numpy()
    return Check(f"The same under the blind score, less {name}'s", _difference(ours, theirs), high=0)


def _cluster_counts(found: Evidence, case: str) -> np.ndarray:
    return np.array([len(run.modes) for run in found.runs(case)])


def discontinuous_fit(found: Evidence) -> Checks:
    runs, counts = found.runs("discontinuous"), _cluster_counts(found, "discontinuous")
    yield Check("DBSCAN's clusters, median", bootstrap(np.median, counts), 3, 3)
    surplus = found.sensitivity.query("method == 'solver_spgl1'")["surplus"]
    yield Check("Runs with three clusters under the paper's solver, SPGL1 (%)", share(surplus == 0), MOSTLY)
    squares = np.array([((run.as_paper - run.truth) ** 2).sum(axis=0) for run in runs])
    near = 100 * squares[:, np.abs(runs[0].t - _JUMP) <= _NEAR_JUMP].sum(axis=1) / squares.sum(axis=1)
    yield Check(f"Squared error within {_NEAR_JUMP} s of the jump (%)", bootstrap(np.mean, near), MOSTLY)


def discontinuous_comparison(found: Evidence) -> Checks:
    yield _beats_baselines(found, "discontinuous")
    yield _beats_baselines_blind(found, "discontinuous")


def table_1(found: Evidence) -> Checks:
    runs = found.runs("discontinuous")
    for mode, theirs in list(enumerate(published.ERRORS["discontinuous"]["SRMD"]))[1:]:
        pairs = np.array([(run.as_paper[mode - 1], run.truth[mode - 1]) for run in runs])
        ours = bootstrap(lambda some: error(*some.mean(axis=0)), pairs)
        yield Check(f"Error of the averaged mode {mode} (paper: {theirs})", ours, high=MARGIN * theirs)
        name, best = found.best_baseline("discontinuous", mode)
        yield Check(f"The same, against the best baseline, {name}", ours, high=best.mean())


def intersecting_weights(found: Evidence) -> Checks:
    distances = [
        distance_to_truth("intersecting", run.atoms["time"], run.atoms["frequency"], run.atoms["amplitude"])
        for run in found.runs("intersecting")
    ]
    for name, theirs in found.transforms.items():
        measure = f"Mean distance (Hz) of the energy from the true frequencies, against the {name}"
        yield Check(measure, bootstrap(np.mean, distances), high=theirs, digits=3)
    yield from intersecting_clusters(found)


def intersecting_clusters(found: Evidence) -> Checks:
    counts = _cluster_counts(found, "intersecting")
    yield Check("Runs with exactly three clusters (%)", share(counts == 3), MOSTLY)


def intersecting_modes(found: Evidence) -> Checks:
    runs = found.runs("intersecting")
    away = np.abs(runs[0].t - _CROSSING) > _NEAR_CROSSING
    errors = np.array([error(run.paired[:, away], run.truth[:, away]).mean() for run in runs])
    measure = f"Blind error beyond {_NEAR_CROSSING} s from the crossing"
    yield Check(f"{measure}, median", bootstrap(np.median, errors), high=CLOSE)
    yield Check(f"Runs in which that is at most {CLOSE} % (%)", share(errors <= CLOSE), MOSTLY)


def intersecting_comparison(found: Evidence) -> Checks:
    name, theirs = found.best_baseline("intersecting")
    yield Check(f"Mean error of the best baseline, {name}", bootstrap(np.mean, theirs), FAILED)
    yield _beats_baselines(found, "intersecting")


def table_2(found: Evidence) -> Checks:
    errors = list(enumerate(published.ERRORS["triharmonic"]["SRMD"]))[1:]
    like_theirs = np.abs(found.scores("triharmonic")["noise"].to_numpy() - published.NOISE) <= _SAME_NOISE
    for mode, theirs in errors:
        ours, most = found.errors("triharmonic", mode=mode), MARGIN * theirs
        yield Check(f"Mean error of mode {mode} (paper: {theirs})", bootstrap(np.mean, ours), high=most)
        measure = f"The same, on draws whose noise is {published.NOISE} ± {_SAME_NOISE} %"
        yield Check(measure, bootstrap(np.mean, ours[like_theirs]), high=most)
    yield from (_beats_baselines(found, "triharmonic", mode) for mode, _ in errors)


def triharmonic_frequencies(found: Evidence) -> Checks:
    medians = synthetic.cluster_frequencies(found.runs("triharmonic"), len(published.TONES))
    for ours, tone, theirs in zip(medians.T, published.TONES, published.FREQUENCIES, strict=True):
        interval = bootstrap(np.median, ours[~np.isnan(ours)])
        measure = f"Median frequency of a cluster (Hz; paper: {theirs})"
        yield Check(measure, interval, tone - _ON_A_TONE, tone + _ON_A_TONE, digits=2)


def music_samples(found: Evidence) -> Checks:
    count, theirs = found.table("music")["SRMD, random samples"]["Samples"], published.MUSIC_SAMPLES
    yield Check(
        "Samples kept, with a sixteenth rounded either way", bootstrap(np.mean, count), theirs, theirs + 1, 0
    )


def music_sampling(found: Evidence) -> Checks:
    even, random = (found.table("music")[f"SRMD, {name} samples"] for name in ("even", "random"))
    yield Check("The mixture's error from random samples", bootstrap(np.mean, random["Mixture"]), high=CLOSE)
    measure = "The flute's error from random samples, less that from even ones"
    yield Check(measure, _difference(random["Flute"], even["Flute"]), high=0)


def music_instruments(found: Evidence) -> Checks:
    errors = found.table("music")["SRMD, random samples"]
    for name in ("Flute", "Guitar"):
        yield Check(f"The {name.lower()}'s error", bootstrap(np.mean, errors[name]), high=CLOSE)


def gravitational_wave(found: Evidence) -> Checks:
    matches = found.table("gravitational")["Hanford, published"]
    for name in (name for name in matches if name.startswith("SRMD, largest")):
        measure = f"Match with numerical relativity of {name}, against the input's"
        yield Check(measure, bootstrap(np.mean, matches[name]), matches["Input"].mean(), digits=3)


def overlapping_input(found: Evidence) -> Checks:
    noise = found.scores("overlapping_25")["noise"]
    yield Check(
        "Norm of the noise over the signal's (%)", bootstrap(np.mean, noise), 25 / MARGIN, 25 * MARGIN
    )


def _works(found: Evidence, case: str, method: str, label: str) -> Checks:
    errors = found.errors(case, method)
    yield Check(f"{label}'s median error", bootstrap(np.median, errors), high=CLOSE)
    yield Check(f"{label}'s failed runs (%)", share(errors > FAILED), high=RARELY)


def overlapping_quiet(found: Evidence) -> Checks:
    case = "overlapping_05"
    yield from _works(found, case, "classic", "SRMD")
    yield from _works(found, case, "vmd", "VMD")
    ratio = bootstrap(lambda a, b: np.median(a) / np.median(b), found.errors(case), found.errors(case, "vmd"))
    yield Check("SRMD's median error over VMD's", ratio, 1 / COMPARABLE, COMPARABLE, digits=2)
    name, theirs = found.best_baseline(case, but="vmd")
    yield Check(f"Mean error of the best of the others, {name}", bootstrap(np.mean, theirs), FAILED)


def overlapping_noisy(found: Evidence, case: str) -> Checks:
    yield from _works(found, case, "classic", "SRMD")
    scores = found.scores(case)
    gain = bootstrap(np.mean, scores["reconstruction"] - scores["noise"])
    yield Check("The reconstruction's error, less the input's", gain, high=0)
    yield Check("Mean error, less VMD's", _difference(found.errors(case), found.errors(case, "vmd")), high=0)


def overlapping_clusters(found: Evidence) -> Checks:
    for noise in (5, 15, 25):
        medians = synthetic.cluster_frequencies(found.runs(f"overlapping_{noise:02}"), len(published.PACKETS))
        on_packets = (np.abs(medians - published.PACKETS) <= _ON_A_PACKET).all(axis=1)
        measure = f"Runs at {noise} % whose two largest clusters lie within {_ON_A_PACKET:g} Hz of those (%)"
        yield Check(measure, share(on_packets), MOSTLY)


def sensitivity(found: Evidence, name: str) -> Checks:
    usual = found.scores("discontinuous")
    for method, rows in found.sensitivity.groupby("method", sort=False):
        if method.startswith(name) and rows["setting"].iloc[0] != usual["setting"].iloc[0]:
            measure = f"Blind error at {method.replace('_', ' = ')} s, less that at the paper's setting"
            yield Check(measure, _difference(rows["error"].to_numpy(), usual["error"].to_numpy()), 0)
