"""Spikes: suspected from the samples around them, and confirmed by a fit without them."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from srmd._auto.model import Model
from srmd._base.compiled import Array

_NEARBY = 21  # Samples.
# Times the upper quartile of the swings nearby; a sinusoid reaches 1.1. It errs toward suspicion: a good
# sample is let back in after one fit, while a spike that gets fitted stays.
_SUSPECT = 1.7
_OUTLIER = 5.0  # Robust standard deviations of the residual. Gaussian noise passes it once in 2 million.


def fit_without_outliers(x: Array, y: Array, errors: Array | None, fit: Callable[[Array], Model]) -> Model:
    """`fit` the samples that a mask keeps, less those far from the last fit, until these stay the same."""
    slack = 1.0 if errors is None else np.maximum(errors / np.median(errors), 1)
    swing = np.abs(y - ndimage.median_filter(y, _NEARBY, mode="mirror")) / slack
    kept = swing <= _SUSPECT * ndimage.percentile_filter(swing, 75, _NEARBY, mode="mirror")
    for _ in range(4):
        model = fit(kept)
        error = np.abs(y - model.at(x, stiff=True)) / slack
        inliers = error <= _OUTLIER * max(1.48 * np.median(error), 1e-3)
        if np.array_equal(inliers, kept):
            break
        kept = inliers
    return model
