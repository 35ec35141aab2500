"""The penalty search shares its pilot fits, and the default intervals keep their level."""

import numpy as np
import pytest

import probfc as pf
from probfc.quantile import regressor


def autoregression(noise):
    return np.convolve(noise, 0.7 ** np.arange(40))[: len(noise)]


def test_one_pilot_serves_every_lasso(monkeypatch):
    pilots, solve = [], regressor.solve
    monkeypatch.setattr(regressor, "solve", lambda *a: pilots.append(not np.any(a[3])) or solve(*a))
    y = autoregression(np.random.default_rng(0).normal(size=150))
    pf.tune_penalties(pf.MultiQuantileForecaster(3), y, [0, 1, 2, 3], [0, 1], n_windows=3)
    assert sum(pilots) == 2 * 3 and len(pilots) == 4 * 2 * 3


def test_the_default_grid_follows_the_units():
    y = autoregression(np.random.default_rng(0).normal(size=150))
    model = pf.MultiQuantileForecaster(3)
    small, large = (
        pf.tune_penalties(model, a * y, None, [1], n_windows=2).grid() for a in (1, 100)
    )
    np.testing.assert_allclose(large.index, 100 * small.index)
    np.testing.assert_allclose(large, 100 * small, rtol=1e-3)


@pytest.mark.parametrize("grid", [[], [-1], ["a"]])
def test_a_bad_grid_is_refused(grid):
    with pytest.raises(ValueError, match="lasso must be"):
        pf.tune_penalties(pf.MultiQuantileForecaster(3), np.arange(99), grid)


def test_default_tails_hold_their_level_and_linear_ones_do_not():
    y = autoregression(np.random.default_rng(0).standard_t(4, size=4400))
    paper = {"tails": "linear", "correct_overfit": False}
    models = [pf.MultiQuantileForecaster(12), pf.MultiQuantileForecaster(12, **paper)]
    options = {"window": 400, "n_windows": 4000, "refit": 200, "n_paths": 0}
    ours, linear = pf.backtest(models, y, level=[90, 95, 99], **options).scores().iloc
    for level in (90, 95, 99):
        share = level / 100
        error = np.sqrt(share * (1 - share) / 4000)
        assert ours[f"coverage_{level}"] == pytest.approx(share, abs=3 * error)
    assert linear["coverage_99"] < 0.97
