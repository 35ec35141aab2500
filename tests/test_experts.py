"""The expert mixture against a literal transcription of the paper, and its online promise."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import probfc as pf
from probfc import baselines
from probfc.experts.neighbors import expert


def transcription(y, lengths, sizes, tau, prior, delta):
    """Equation 3.2 for the value after `y`; `n` counts from 1, as in the paper."""
    total = np.zeros(len(lengths) * len(sizes))
    for n in range(1, len(y) + 2):
        advice = []
        for k in lengths:
            for place, size in enumerate(sizes, 1):
                count = max(int(size * n), 1) if size < 1 else size
                value = expert(y[: n - 1], k, count, np.array([tau]))[0]
                limit = np.inf if delta is None else min(n**delta, place)
                advice.append(np.clip(value, -limit, limit))
        weights = prior * np.exp(-total / np.sqrt(n))
        if n > len(y):
            return np.average(advice, weights=weights)
        total += (y[n - 1] - np.array(advice)) * (tau - (y[n - 1] <= np.array(advice)))


@settings(max_examples=40, derandomize=True, database=None, deadline=None)
@given(
    y=st.lists(st.integers(-2, 3), min_size=1, max_size=30),
    sizes=st.sampled_from([[1, 2, 5], [0.1, 0.3, 0.5], [0.25, 2, 10]]),
    tau=st.sampled_from([0.1, 0.3, 0.5, 0.7]),
    delta=st.sampled_from([None, 0.2]),
)
def test_equals_the_paper_with_ties(y, sizes, tau, delta):
    y, prior = np.array(y, float), np.arange(1.0, 7)
    model = pf.NeighborExpertsForecaster(
        [1, 3], sizes, [tau], published=True, prior=prior, truncation=delta
    )
    ours = model.fit(y).predict(1).point.item()
    assert ours == pytest.approx(transcription(y, [1, 3], sizes, tau, prior, delta))


@pytest.mark.parametrize(
    "settings", [{}, {"published": True}, {"memory": 30, "neighbors": [0.2], "rule": "exponential"}]
)
def test_updates_equal_one_fit(settings):
    y = pd.Series(np.random.default_rng(0).poisson(9, 90), pd.date_range("2024", periods=90), float)
    y.iloc[[20, 70]] = np.nan
    stepwise = pf.NeighborExpertsForecaster(horizon=3, random_state=0, **settings).fit(y[:2])
    for value in y[2:]:
        stepwise.update(value)
    whole = pf.NeighborExpertsForecaster(random_state=0, **settings).fit(y)
    pd.testing.assert_frame_equal(
        stepwise.predict(3).paths(9), whole.predict(3).paths(9), check_exact=True
    )


def test_the_default_keeps_its_level_at_later_steps():
    rng, t = np.random.default_rng(0), np.arange(800)
    y = pd.Series(
        5.0 * (t % 7 > 4) + 0.2 * rng.normal(size=800).cumsum() + rng.normal(size=800),
        pd.date_range("2020", periods=800),
    )
    scores = pf.backtest(pf.NeighborExpertsForecaster(), y, 3, n_windows=500, n_paths=0).scores(
        "step"
    )
    np.testing.assert_allclose(scores["coverage_90"], 0.9, atol=0.04)


def test_weights_sum_to_one_and_find_the_useful_length():
    y = np.tile([0, 0, 1, 0, 2.0], 60) + 0.01 * np.random.default_rng(0).normal(size=300)
    weights = pf.NeighborExpertsForecaster([1, 3], [5], matching="plain").fit(y).weights()
    np.testing.assert_allclose(weights[5:].sum(axis=1), 1)
    assert weights.iloc[-1]["plain", 3, 5] > 0.9


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"prior": [1, 2]}, "prior must hold"),
        ({"rule": "mlpoly"}, "did you mean"),
        ({"neighbors": [0]}, "above 0"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        pf.NeighborExpertsForecaster(**settings).fit(np.arange(30))


@pytest.mark.parametrize(
    "model",
    [
        pf.NeighborExpertsForecaster(),
        baselines.MeanExperts(3, 5),
        baselines.AR(),
        baselines.QAR(2),
        baselines.MovingAverage(),
        baselines.DayOfWeekAverage(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_the_rules(model):
    noise = np.random.default_rng(0).normal(size=150)
    pf.testing.check_forecaster(
        model, pd.Series(noise + np.arange(150) % 7, pd.date_range("2024", periods=150))
    )
