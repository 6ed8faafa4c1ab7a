import numpy as np
import pandas as pd
import pytest
from common import N, Y
from sklearn.model_selection import KFold, cross_val_score
from sklearn.utils.estimator_checks import check_fit1d, estimator_checks_generator

from srmd import SRMDRegressor

# check_fit1d wants a 1-D X refused, but that is how people hold their times.
CHECKS = [check for _, check in estimator_checks_generator(SRMDRegressor()) if check.func is not check_fit1d]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.func.__name__)
def test_estimator_checks(check):
    try:
        check(SRMDRegressor())
    except Exception as error:
        if "takes one: the time" not in f"{error} {error.__cause__}":
            raise
        pytest.skip("several features")


def test_cross_validation():
    noisy = Y + np.random.default_rng(0).normal(0, 0.1, 400)
    scores = cross_val_score(SRMDRegressor(), N, noisy, cv=KFold(3, shuffle=True, random_state=0))
    assert scores.min() > 0.97


def test_dates():
    dates = pd.date_range("2020", periods=400, tz="UTC")
    np.testing.assert_allclose(SRMDRegressor().fit(dates[::2], Y[::2]).predict(dates), Y, atol=0.01)
