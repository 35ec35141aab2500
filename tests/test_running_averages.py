"""A running average is the average of each length, however it is worked out."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from probfc.horizon.forecaster import LongHorizonForecaster
from probfc.horizon.low_frequency import StudentMixture


@pytest.mark.parametrize(("n", "h"), [(300, 100), (40, 1500)])
@pytest.mark.parametrize("memory", [0, 1])
@pytest.mark.parametrize(
    ("p", "settings"), [(0, {}), (4, {}), (4, {"half_life": 80}), (4, {"regressor": "lq"})]
)
def test_all_lengths_at_once_agree_with_each_alone(p, settings, memory, n, h):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n + h, p)).cumsum(axis=0))
    noise = rng.normal(size=n)
    y = X[:n].sum(axis=1) + (noise.cumsum() if memory else noise)
    y[[3, 4, 20, n - 7]] = np.nan
    X = X if p else None
    model = LongHorizonForecaster(**settings).fit(y[:-5], X).update(y[-5:], X)
    forecast = model.predict(h, X)
    running = forecast.running_average().interval(90).to_numpy()
    alone = forecast.average().interval(90).to_numpy()[0]
    assert_allclose(running[-1], alone, rtol=0, atol=1e-8 * np.ptp(alone))
    for m in (1, 7, 30):  # a shorter horizon integrates over a coarser grid of frequencies
        alone = model.predict(m, X).average().interval(90).to_numpy()[0]
        assert_allclose(running[m - 1], alone, rtol=0, atol=0.01 * np.ptp(alone))


@pytest.mark.parametrize("df", [2, 12, 120])
@pytest.mark.parametrize("apart", [0, 1, 100])
def test_mixture_quantiles_agree_with_a_root_finder(apart, df):
    rng = np.random.default_rng(0)
    probs = np.array([1e-6, 0.05, 0.5, 0.7, 0.999])
    weights = rng.dirichlet(np.full(5, 0.3))
    centres = apart * rng.normal(size=(6, 5))
    scales = np.exp(2 * rng.normal(size=(6, 5)))
    found = StudentMixture(weights, centres, scales, df).quantiles(probs)

    def excess(value, row, prob):
        return weights @ stats.t.cdf(value, df, centres[row], scales[row]) - prob

    for (row, column), value in np.ndenumerate(found):
        expected = optimize.brentq(excess, -1e7, 1e7, (row, probs[column]))
        assert_allclose(value, expected, rtol=1e-7, atol=1e-7)


def test_members_without_spread():
    mixture = StudentMixture(np.array([0.25, 0.5, 0.25]), np.array([-1.0, 0, 1]), np.zeros(3), 12)
    assert_allclose(mixture.quantiles(np.array([0.1, 0.4, 0.9])), [-1, 0, 1], atol=1e-7)
