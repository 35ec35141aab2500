"""The command line, as a user meets it."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import probfc as pf
from probfc.cli.main import main


@pytest.fixture
def sales(tmp_path, monkeypatch):
    """A file whose last three rows have the covariate but no target."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=203)})
    table["price"] = rng.uniform(1, 2, 203)
    table["sales"] = 50 - 20 * table["price"] + 0.1 * rng.normal(size=203)
    table.assign(sales=table["sales"][:200]).to_csv("sales.csv", index=False)
    return table


def test_forecast_with_covariates(sales, capsys):
    command = "forecast sales.csv --horizon 3 --covariates price --method multi-quantile"
    assert main(command.split()) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert table["ds"].tolist() == ["2024-07-19", "2024-07-20", "2024-07-21"]
    assert {"unique_id", "cutoff", "MultiQuantile-lo-80", "MultiQuantile-hi-95"} < set(table)
    np.testing.assert_allclose(table["MultiQuantile"], sales["sales"][200:], atol=0.5)


def test_wind_from_a_file(paper_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    y = pf.datasets.load("wind")["icaraizinho_mw"]["2011-06-01":][:768]
    y.to_csv("wind.csv")
    command = "forecast wind.csv --horizon 4 --method multi-quantile --set lags=48 --bounds 0 54.6"
    assert main([*command.split(), "--output", "out.csv", "--plot", "out.png"]) == 0
    model = pf.MultiQuantileForecaster(lags=48, bounds=(0, 54.6), random_state=0).fit(y)
    assert model.regressor_.solver_ == "interior-point"
    expected = model.predict(4).interval(95)["hi"]
    np.testing.assert_allclose(pd.read_csv("out.csv")["MultiQuantile-hi-95"], expected)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_backtest_prints_the_baseline_too(sales, capsys):
    command = (
        "backtest sales.csv --horizon 2 --covariates price --windows 3 --method multi-quantile"
    )
    assert main(command.split()) == 0
    out, err = capsys.readouterr()
    assert "MultiQuantile" in out and "SeasonalNaive" in out and "coverage_90" in out
    assert "realised future values of ['price']" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sales.csv --horizon 0", "--horizon must be"),
        ("sales.csv --horizon x", "invalid int value"),
        ("sales.csv", "required: --horizon"),
        ("--horizon 2", "either a FILE or --dataset"),
        ("absent.csv --horizon 2", "absent.csv: No such file"),
        ("--dataset demnd --horizon 2", "did you mean 'demand'"),
        ("sales.csv --horizon 2", "several columns could be the target"),
        ("sales.csv --horizon 2 --target sale", "did you mean 'sales'"),
        ("sales.csv --horizon 2 --level 0.9", "did you mean 90"),
        ("sales.csv --horizon 2 --method nave", "did you mean 'naive'"),
        ("sales.csv --horizon 4 --covariates price", "'price' has no value at 2024-07-22"),
        ("sales.csv --horizon 2 --covariates price --method naive", "takes no covariates"),
        ("sales.csv --horizon 2 --target price --method naive --set lag=3", "unknown setting"),
        (
            "sales.csv --horizon 2 --target price --method multi-quantile --set lags=500",
            "least 510",
        ),
        ("sales.csv --horizon 999999999 --target price", "over the limit"),
        ("sales.csv --horizon 2 --target price --plot nowhere/a.png", "folder nowhere is missing"),
        ("sales.csv --horizon 2 --target price --output sales.csv", "would overwrite the input"),
    ],
)
def test_a_mistake_gets_one_line(sales, tmp_path, capsys, arguments, message):
    (tmp_path / "out.csv").write_text("earlier")
    assert main(["forecast", "--output", "out.csv", *arguments.split()]) == 2
    out, err = capsys.readouterr()
    assert message in err and err.count("\n") == 1 and not out
    assert (tmp_path / "out.csv").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    ("words", "answer"),
    [
        ("forecast --help", "--horizon"),
        ("datasets", "England and Wales"),
        ("forecast x.csv", "--horizon"),
        ("forecast --horizon 3", "either a FILE"),
        ("forecast x.csv --horizon 0", "whole number"),
        ("forecast x.csv --horizon 3 --method atuo", "did you mean 'auto'"),
        ("forecast x.csv --horizon 3 --intervals split", "kind of intervals"),
        ("forecast --dataset demnad --horizon 3", "did you mean 'demand'"),
        ("forecast x.csv --horizon 3 --jobs 2", "needs --id"),
        ("backtest x.csv --horizon 3 --plot x.gif", "--plot ending"),
    ],
)
def test_help_data_sets_and_slips_load_no_numerical_library(words, answer):
    code = (
        "import sys, atexit; from probfc.cli.main import main;"
        "atexit.register(lambda: print({'numpy', 'pandas', 'scipy'} & set(sys.modules)));"
        "main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *words.split()], capture_output=True, text=True
    )
    assert answer in done.stdout + done.stderr and done.stdout.endswith("set()\n")
