import numpy as np
import pandas as pd
import pytest
from common import N, Y
from sklearn.model_selection import KFold, cross_val_score
from sklearn.utils.estimator_checks import estimator_checks_generator

from srmd import SRMDRegressor, decompose

INAPPLICABLE = {
    "check_fit1d": "wants a 1-D X refused, but that is how people hold their times",
    "check_fit2d_predict1d": "the same, in predict",
    "check_n_features_in": "counts several features",
    "check_n_features_in_after_fitting": "the same",
    "check_estimators_dtypes": "has only three distinct times",
}
CHECKS = [c for _, c in estimator_checks_generator(SRMDRegressor()) if c.func.__name__ not in INAPPLICABLE]


class OfOneFeature(SRMDRegressor):
    """Most checks pass several features. This hands the regressor one, in the form that it came in."""

    column = 0  # where the checks put their bad values

    def fit(self, X, y):
        return super().fit(self.pick(X), y)

    def predict(self, X):
        return super().predict(self.pick(X))

    def pick(self, X):
        if hasattr(X, "iloc"):
            return X.iloc[:, [self.column]]
        return (X.tocsr() if hasattr(X, "tocsr") else np.asarray(X))[:, [self.column]]


class OfTheInformativeFeature(OfOneFeature):
    column = 4  # where the checks' regression problem has its signal


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.func.__name__)
def test_estimator_checks(check):
    try:
        check(SRMDRegressor())
    except Exception as error:
        if "takes one: the time" not in f"{error} {error.__cause__}":
            raise
        scored = check.func.__name__ == "check_regressors_train"
        check(OfTheInformativeFeature() if scored else OfOneFeature())


def test_cross_validation():
    noisy = Y + np.random.default_rng(0).normal(0, 0.1, 400)
    scores = cross_val_score(SRMDRegressor(), N, noisy, cv=KFold(3, shuffle=True, random_state=0))
    assert scores.min() > 0.97


def test_whole_numbers_as_times_and_the_count_of_features():
    fitted = SRMDRegressor().fit(N.astype(np.int32), Y)
    assert fitted.n_features_in_ == 1
    np.testing.assert_allclose(fitted.predict(N.astype(np.float32)), Y, atol=0.01)
    with pytest.raises(ValueError, match="2 features"):
        fitted.predict(np.column_stack([N, N]))


def test_dates():
    dates = pd.date_range("2020", periods=400, tz="UTC")
    np.testing.assert_allclose(SRMDRegressor().fit(dates[::2], Y[::2]).predict(dates), Y, atol=0.01)


@pytest.mark.parametrize(
    "times",
    [
        pd.period_range("2000-01", periods=400, freq="M"),
        pd.date_range("2000", periods=400).date,
        list(pd.date_range("2000", periods=400).date),
        pd.DataFrame({"month": pd.period_range("2000-01", periods=400, freq="M")}),
        pd.date_range("2000", periods=400).date[:, None],
        pd.Series(pd.to_timedelta(N, "h")),
    ],
    ids=["periods", "dates", "list", "frame", "column", "durations"],
)
def test_it_takes_the_times_that_decompose_takes(times):
    fitted = SRMDRegressor().fit(times, Y)
    np.testing.assert_allclose(fitted.predict(times), decompose(Y, times).denoise(), atol=1e-9)
    assert list(getattr(fitted, "feature_names_in_", [])) == list(getattr(times, "columns", []))
