"""Scores and significance tests on awkward input, and against scoringrules."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from probfc.evaluation import scores
from probfc.evaluation.significance import christoffersen, diebold_mariano, kupiec

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
NAN, INF = np.nan, np.inf

# Each takes outcomes and, on the last axis, two numbers that forecast each.
LOSSES = {
    "pinball": lambda y, f: scores.pinball(y, f, [0.1, 0.9]).mean(axis=-1),
    "crps": scores.crps,
    "winkler": lambda y, f: scores.winkler(y, f[..., 0], f[..., 1], 80),
    "energy": lambda y, f: scores.energy_score(y[..., None], f[..., None, :]),
    "absolute": lambda y, f: scores.absolute_error(y, f.mean(axis=-1)),
    "squared": lambda y, f: scores.squared_error(y, f.mean(axis=-1)),
    "percentage": lambda y, f: scores.percentage_error(y, f.mean(axis=-1)),
}


@seeded
@given(arrays(float, st.tuples(st.integers(1, 4), st.integers(3, 9)), elements=st.integers(-9, 9)))
def test_scores_agree_with_scoringrules_on_ties(values):
    y, paths = values[:, 0], values[:, 1:]
    probs = np.array([0.1, 0.5, 0.9])
    q = np.sort(np.quantile(paths, probs, axis=1).T)
    lo, hi = q[:, 0], q[:, 2]
    for ours, theirs in [
        (scores.pinball(y, q, probs), scoringrules.quantile_score(y[:, None], q, probs)),
        (scores.winkler(y, lo, hi, 80), scoringrules.interval_score(y, lo, hi, 0.2)),
        (scores.crps(y, paths), scoringrules.crps_ensemble(y, paths, estimator="fair")),
        (scores.energy_score(y, paths), scoringrules.es_ensemble(y, paths.T, estimator="fair")),
    ]:
        assert_allclose(ours, theirs, atol=1e-12)


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
@pytest.mark.parametrize("bad", [[NAN, 2], [0, NAN], [-INF, 2], [0, INF], [INF, INF]])
def test_a_bad_forecast_is_infinite_unless_the_outcome_is_missing(loss, bad):
    result = loss(np.array([3, 3, NAN, NAN]), np.array([[0, 2], bad, [0, 2], bad]))
    assert 0 < result[0] < INF
    assert_array_equal(result[1:], [INF, NAN, NAN])


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
def test_losses_broadcast_and_leave_their_input_alone(loss):
    rng = np.random.default_rng(0)
    y, forecasts = rng.normal(size=(3, 1)), np.sort(rng.normal(size=(4, 2)))
    y.flags.writeable = forecasts.flags.writeable = False
    one_by_one = [[loss(np.array(a), forecast) for forecast in forecasts] for a in y[:, 0]]
    assert_allclose(loss(y, forecasts), one_by_one)


@pytest.mark.parametrize("name", ["pinball", "crps", "winkler", "energy", "absolute"])
@pytest.mark.parametrize(("scale", "shift"), [(1e-6, 0), (1e9, 0), (1, 2.0**48)])
def test_losses_follow_the_units(name, scale, shift):
    y, forecast, loss = np.array([1.0, 7]), np.array([[2.0, 4], [3, 5]]), LOSSES[name]
    assert_allclose(loss(scale * y + shift, scale * forecast + shift), scale * loss(y, forecast))


@pytest.mark.parametrize(("lo", "hi"), [(2, 0), (NAN, 2), (0, NAN), (INF, INF), (INF, -INF)])
def test_an_invalid_interval_never_looks_good(lo, hi):
    assert scores.covered(1, lo, hi) == 0
    assert scores.path_covered([1, 1], [0, lo], [2, hi]) == 0
    assert scores.width(lo, hi) == scores.winkler(1, lo, hi, 90) == INF


def test_an_unbounded_interval_covers_at_infinite_cost():
    assert scores.covered(1, -INF, INF) == 1
    assert scores.width(-INF, INF) == scores.winkler(1, -INF, INF, 90) == INF
    assert_array_equal(scores.pinball(1, [-INF, 3, INF], [0.1, 0.5, 0.9]), [INF, 1, INF])


def test_crossing_is_judged_in_the_order_of_the_probabilities():
    assert_allclose(scores.pinball(1, [2, 0], [0.9, 0.1]), [0.1, 0.1])
    assert_array_equal(scores.pinball(1, [0, 2], [0.9, 0.1]), [INF, INF])
    assert_array_equal(scores.pinball(1, [1, 1], [0.1, 0.9]), [0, 0])


def test_one_probability_needs_no_axis():
    assert_allclose(scores.pinball([1, 1], [3, 0], 0.25), [1.5, 0.25])
    assert scores.calibration_error([1, 1], [3, 0], 0.25) == 0.25


def test_one_scenario_is_scored_as_a_point():
    assert scores.crps(1, [4]) == 3
    assert scores.energy_score([0, 0], [[3], [4]]) == 5


def test_a_path_with_a_missing_step_is_left_out():
    assert np.isnan(scores.energy_score([0, NAN], np.ones((2, 3))))
    assert np.isnan(scores.path_covered([9, NAN], 0, 1))


def test_calibration_ignores_only_missing_outcomes():
    assert scores.calibration_error([1, NAN], [[2], [NAN]], [0.75]) == 0.25
    assert scores.calibration_error([1, 1], [[2], [NAN]], [0.75]) == INF
    assert np.isnan(scores.calibration_error([NAN], [[2]], [0.75]))


def test_percentage_error_at_and_below_zero():
    assert_array_equal(scores.percentage_error([0, 0, -4], [0, 1, -3]), [0, INF, 25])


def test_pandas_objects_are_matched_by_position():
    y = pd.Series([1, None], index=["b", "a"], dtype="Float64")
    assert_array_equal(scores.absolute_error(y, pd.Series([3, 5], index=["a", "b"])), [2, NAN])


def test_diebold_mariano_on_degenerate_losses():
    loss = np.arange(10.0)
    assert diebold_mariano(loss, loss, h=3) == (0, 1)
    assert diebold_mariano(loss, loss + 1) == (-INF, 0)


def test_diebold_mariano_is_antisymmetric_and_free_of_units():
    a, b = np.random.default_rng(0).exponential(size=(2, 50))
    statistic, pvalue = diebold_mariano(a, b, h=3)
    assert_allclose(diebold_mariano(1e-9 * b, 1e-9 * a, h=3), (-statistic, pvalue))


def test_a_gap_makes_no_new_neighbours():
    # The centred differences are 1, 1, gap, -1, -1: variance 1, first autocovariance 2 / 4.
    result = diebold_mariano([3, 3, NAN, 1, 1], np.zeros(5), h=2)
    assert_allclose(result.statistic, 2 / np.sqrt(2 / 4) * np.sqrt(2 * 3) / 4)
    # The pairs are one hit-hit and one miss-miss, where independence expects a half of each.
    assert_allclose(christoffersen([1, 1, NAN, 0, 0], 50).statistic, 4 * np.log(2))


@pytest.mark.parametrize(("hit", "chance"), [(True, 0.9), (False, 0.1)])
def test_coverage_tests_when_nothing_varies(hit, chance):
    for test in (kupiec, christoffersen):
        assert_allclose(test([hit] * 20, 90).statistic, -2 * 20 * np.log(chance))


@pytest.mark.parametrize("test", [kupiec, christoffersen])
def test_coverage_tests_keep_their_size(test):
    samples = np.random.default_rng(0).random((2000, 500)) < 0.8
    assert np.mean([test(hits, 80).pvalue < 0.05 for hits in samples]) == pytest.approx(
        0.05, abs=0.02
    )


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (scores.pinball, (1, [1, 2, 3], [0.1, 0.9]), "each of the 2 probs"),
        (scores.pinball, (1, [1, 2], [0.1, 90]), "did you mean 0.9"),
        (scores.winkler, (1, 0, 2, 0.9), "did you mean 90"),
        (scores.crps, (1, []), "at least one scenario"),
        (scores.energy_score, ([1, 2], np.ones((5, 2))), "must have the shape"),
        (diebold_mariano, ([1, 2, 3], [1, 2]), "same length"),
        (diebold_mariano, ([1, INF, 3], [1, 2, 3]), "infinite losses"),
        (diebold_mariano, ([1, NAN, 3], [1, 2, 4], 2), "at least 3 pairs"),
        (diebold_mariano, ([1, 2], [2, 1], 0), "h must be"),
        (kupiec, (np.ones((3, 2)), 90), "one value for each origin"),
        (kupiec, ([1, 0.5], 90), "hits must hold"),
        (kupiec, ([NAN], 90), "at least once"),
        (kupiec, ([1, 0], 0.9), "did you mean 90"),
        (christoffersen, ([1, NAN, 0], 90), "two consecutive"),
    ],
)
def test_mistakes_are_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
