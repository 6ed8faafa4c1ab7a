"""The best path through ordered nodes, by Viterbi's algorithm."""

import numpy as np

from srmd._base.compiled import Array, kernel


def best_path(gains: Array, firsts: Array, penalties: Array, leap: float = np.inf) -> Array:
    """The places of the nodes whose `gains` (n,), less the penalties of the steps between them, are greatest.

    The node k may follow the node `firsts[k] + j` at the penalty `penalties[k % len(penalties), j]`, and any
    node before `firsts[k]`, which never fall, at the penalty `leap`. The path may start and end anywhere.
    """
    totals, before = np.array(gains, float), np.full(len(gains), -1)
    _forward(firsts.astype(np.intp), np.ascontiguousarray(penalties, float), float(leap), totals, before)
    path = [int(np.argmax(totals)) if totals.size else -1]
    while path[-1] >= 0:
        path.append(before[path[-1]])
    return np.array(path[-2::-1], int)


def through_frames(gains: Array, penalties: Array, is_whole: bool) -> tuple[Array, Array]:
    """The frames and the states of the best path through `gains` (frames, k), with `penalties` (k, k).

    It visits every frame if it `is_whole`, and otherwise the run of them that gains most.
    """
    count = gains.shape[1]
    if is_whole:  # Every frame then gains more than any step to it can cost.
        gains = gains - gains.min() + penalties.max() + 1
    firsts = (np.arange(len(gains)).repeat(count) - 1) * count
    return np.divmod(best_path(gains.ravel(), firsts, penalties), count)


@kernel
def _forward(firsts: Array, penalties: Array, leap: float, totals: Array, before: Array) -> None:
    """Adds to each gain in `totals` that of the best path up to it, and writes the node `before` it."""
    passed, best = 0, -1  # The best of the nodes that are out of reach of a step.
    for k in range(totals.size):
        while passed < firsts[k]:
            best = passed if best < 0 or totals[passed] > totals[best] else best
            passed += 1
        total, row = 0.0, penalties[k % len(penalties)]
        if best >= 0 and totals[best] > leap:
            before[k], total = best, totals[best] - leap
        for j in range(row.size if firsts[k] >= 0 else 0):
            if firsts[k] + j < k and totals[firsts[k] + j] - row[j] > total:
                before[k], total = firsts[k] + j, totals[firsts[k] + j] - row[j]
        totals[k] += total
