"""Saved forecasters come back whole, old files keep opening, and bad ones are refused."""

import io
import json
import os
import pickle
import re
import zipfile
from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from saved_cases import (
    CASES,
    FILE_NAMES,
    SAVED,
    TRUSTED,
    fit,
    forecasts,
    regression,
    simulate,
)
from saved_objects import OBJECTS, figures
from sklearn import compose, ensemble, linear_model, neighbors, preprocessing, svm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from test_layout import MACHINE_PATH, MODULES

import probfc as pf
from probfc.baselines import Naive
from probfc.core import _moved
from probfc.core._evolving import Evolving
from probfc.storage import _archive
from probfc.storage._archive import dumps, loads, pack, states, unpack

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = sorted(SAVED.glob("*.probfc"))
MIGRATE = (
    "Files that users have saved hold the old state: nbs/storage/attributes.ipynb says how to keep "
    "them working. Never edit or delete what is in tests/saved."
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.probfc"


def assert_round_trip(path, model, y_new, X):
    pf.save(model, path)
    loaded = pf.load(path, TRUSTED)
    assert_frame_equal(forecasts(loaded, y_new, X), forecasts(model, y_new, X), check_exact=True)
    return loaded


@pytest.mark.parametrize("name", CASES)
def test_round_trip(name, path):
    assert_round_trip(path, *fit(CASES[name], *simulate()))


@pytest.mark.parametrize(
    "model",
    [pf.AutoForecaster(), pf.CountForecaster(), pf.Combination([Naive(), pf.ThetaForecaster()])],
    ids=lambda model: type(model).__name__,
)
def test_a_forecast_of_the_default_or_its_members_comes_back(model):
    forecast = model.fit(np.random.default_rng(0).poisson(20, 80)).predict(5)
    loaded = loads(dumps(forecast))
    assert_frame_equal(loaded.interval(90), forecast.interval(90))
    assert_frame_equal(loaded.paths(20), forecast.paths(20))


def with_edited_nodes(data, edit):
    manifest, arrays = unpack(data)
    edit(manifest["nodes"])
    return pack(manifest, arrays)


@pytest.mark.parametrize("written", ["by the release", "today"])
@pytest.mark.parametrize("name", ["auto", "conformal", "curves", "experts", "quantile", "SARIMA"])
def test_a_file_without_an_attribute_is_refused_or_works(name, written):
    data = (SAVED / f"{name}-1.probfc").read_bytes()
    data = dumps(loads(data)) if written == "today" else data
    nodes, refused = unpack(data)[0]["nodes"], 0
    first_of_class = {node["type"]: k for k, node in enumerate(nodes) if node["kind"] == "object"}
    for k in (k for kind, k in first_of_class.items() if kind.startswith("probfc.")):
        for attribute in nodes[k]["state"]:
            damaged = with_edited_nodes(data, lambda n, k=k, a=attribute: n[k]["state"].pop(a))
            try:
                kept = loads(damaged)
            except ValueError as error:
                refused += "lacks" in str(error)
            else:
                forecasts(kept["model"], kept["y_new"], kept["X"])
    assert refused > 15


class Renamed(Naive):
    _former_names = {"old_sigma_": "sigma_"}
    _added_later = {"period_": 1}


def test_a_renamed_or_new_attribute_takes_one_line():
    def rename(nodes):
        (state,) = states(nodes, f"{__name__}:Renamed")
        state["old_sigma_"] = state.pop("sigma_")
        del state["period_"]

    model = Renamed().fit([1.0, 2, 4])
    loaded = loads(with_edited_nodes(dumps(model), rename), [Renamed])
    assert vars(loaded).keys() == vars(model).keys() and loaded.sigma_ == model.sigma_


def test_a_foreign_object_without_an_attribute_is_refused():
    def drop(nodes):
        del states(nodes, "sklearn.linear_model._base:LinearRegression")[0]["coef_"]

    data = dumps(regression().fit(simulate()[0]))
    with pytest.raises(ValueError, match="its LinearRegression lacks coef_"):
        loads(with_edited_nodes(data, drop))


def test_every_class_that_has_changed_also_updates_its_pickles():
    changed = [name for name, text in MODULES.items() if re.search("_added_later|_former_n", text)]
    for kind in (value for name in changed for value in vars(import_module(name)).values()):
        if hasattr(kind, "_added_later") or hasattr(kind, "_former_names"):
            assert issubclass(kind, Evolving), kind


class Raised(pf.CurveRegressor):
    def predict(self, X):
        return super().predict(X) + 100


def test_a_released_file_forgets_the_errors_that_passed_over_a_subclass():
    def as_released(nodes):
        for node in nodes:
            if node.get("type") == "probfc.curves.regressor:CurveRegressor":
                node["type"] = f"{__name__}:Raised"

    y, _ = simulate()
    plain = pf.CurveForecaster(regressor=pf.CurveRegressor(), random_state=0).fit(y)
    plain.predict(4).interval(80)
    manifest, arrays = unpack(with_edited_nodes(dumps(plain), as_released))
    loaded = loads(pack(manifest | {"format": 1}, arrays), [Raised])
    fresh = pf.CurveForecaster(regressor=Raised(), random_state=0).fit(y)
    assert_frame_equal(loaded.predict(4).interval(80), fresh.predict(4).interval(80))


def test_a_moved_class_takes_one_line(monkeypatch):
    data = edited([], nodes=[{"kind": "name", "type": "probfc.gone:Old"}])
    monkeypatch.setitem(_moved.NAMES, "probfc.gone:Old", "probfc.baselines.naive:Naive")
    assert loads(data) is Naive


def test_released_learned_attributes_remain():
    layouts = json.loads((SAVED / "layout-1.json").read_text(encoding="utf-8"))
    assert {f"{FILE_NAMES.get(name, name)}-1" for name in layouts} <= {file.stem for file in FILES}
    for name, layout in layouts.items():
        model = fit(CASES[name], *simulate())[0]
        (stored,) = (v for kind, v in layout.items() if kind.endswith(f":{type(model).__name__}"))
        public = [attribute for attribute in stored.split() if not attribute.startswith("_")]
        assert [attribute for attribute in public if not hasattr(model, attribute)] == [], name


def test_every_forecaster_is_a_case():
    public = [getattr(pf, name) for name in pf.__all__]
    classes = {c for c in public if isinstance(c, type) and issubclass(c, pf.Forecaster)}
    missing = classes - {pf.Forecaster} - {type(model) for model in CASES.values()}
    assert not missing, f"add {missing} to tests/saved_cases.py"


def expectations(file):
    """What a file must give: as recorded, but for the corrections that stand beside it."""
    expected = json.loads(file.with_suffix(".json").read_text(encoding="utf-8"))
    corrections = file.with_suffix(".corrected.json")
    if corrections.exists():
        expected |= json.loads(corrections.read_text(encoding="utf-8"))["expected"]
    return expected


def test_a_released_automatic_forecaster_keeps_its_history_and_learns_again():
    kept = pf.load(SAVED / "auto-1.probfc")
    model, X = kept["model"], kept["X"]
    y = simulate()[0][: len(model.history_)]
    assert model.random_state == 0 and np.array_equal(model.history_.y, y)
    fresh = pf.AutoForecaster(random_state=0).fit(y, X)
    assert_frame_equal(model.predict(3, X).interval(80), fresh.predict(3, X).interval(80))


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_kept_files_give_their_forecasts(file):
    kept = pf.load(file, TRUSTED)
    expected = expectations(file)
    table = forecasts(kept["model"], kept["y_new"], kept["X"])
    assert list(map(str, table.index)) == list(expected)
    np.testing.assert_allclose(table, list(expected.values()), rtol=1e-6, err_msg=MIGRATE)
    assert np.isfinite(kept["model"].refit().predict(1, kept["X"]).point).all()
    assert not MACHINE_PATH.search(json.dumps(unpack(file.read_bytes())[0]))


@pytest.mark.parametrize("file", sorted(OBJECTS.glob("*.probfc")), ids=lambda file: file.stem)
def test_kept_objects_give_their_figures(file):
    kept = pf.load(file, TRUSTED)
    expected = expectations(file)
    assert list(kept) == list(expected)
    for key, saved in kept.items():
        # GAS is fitted afresh from numerical gradients, which magnify a processor's last digit.
        rtol = 1e-5 if key == "unfitted/GAS" else 1e-6
        np.testing.assert_allclose(figures(key, saved), expected[key], rtol=rtol, err_msg=key)


REGRESSORS = [
    make_pipeline(preprocessing.StandardScaler(), linear_model.LassoCV(cv=TimeSeriesSplit(2))),
    make_pipeline(preprocessing.SplineTransformer(), linear_model.Ridge()),
    make_pipeline(
        compose.make_column_transformer(
            (preprocessing.PolynomialFeatures(), [0]), remainder="passthrough"
        ),
        linear_model.HuberRegressor(),
    ),
    compose.TransformedTargetRegressor(func=np.log1p, inverse_func=np.expm1),
    ensemble.RandomForestRegressor(3, random_state=0),
    ensemble.GradientBoostingRegressor(n_estimators=3, loss="quantile"),
    ensemble.HistGradientBoostingRegressor(max_iter=3),
    GridSearchCV(linear_model.Ridge(), {"alpha": [1, 2]}, cv=2),
    GaussianProcessRegressor(alpha=1.0),
    neighbors.KNeighborsRegressor(),
    linear_model.PoissonRegressor(),
    svm.SVR(),
]


@pytest.mark.parametrize("regressor", REGRESSORS, ids=lambda r: type(r).__name__)
def test_scikit_learn_regressors(regressor, path):
    assert_round_trip(path, *fit(regression(regressor), *simulate()))


@pytest.mark.parametrize("tz", [None, "UTC", "America/New_York", "dateutil/Asia/Tokyo", "+05:30"])
@pytest.mark.parametrize(
    "freq",
    ["h", "B", "W-TUE", "QS", pd.DateOffset(months=2), pd.offsets.CDay(holidays=["2024-02-20"])],
    ids=str,
)
def test_calendars(freq, tz, path):
    try:
        data = simulate(freq, tz, n=45)
    except AttributeError:
        pytest.skip("this pandas cannot use the installed dateutil's zones")
    model, y_new, X = fit(regression(), *data)
    pf.save(model, path)
    got, expected = forecasts(pf.load(path), y_new, X), forecasts(model, y_new, X)
    assert list(map(str, got.index)) == list(map(str, expected.index))
    np.testing.assert_array_equal(got, expected)


def test_containers_keep_identity_and_layout():
    array = np.arange(24.0).reshape(2, 3, 4).transpose(1, 2, 0)
    value = {(1, "a"): [array, array], "rest": (float("inf"), np.float32(2), {3}, 2**70)}
    value["itself"] = value
    back = loads(dumps(value))
    first, second = back[1, "a"]
    assert back["itself"] is back and first is second and back["rest"] == value["rest"]
    assert first.strides == array.strides and first.flags.writeable and (first == array).all()


@dataclass(frozen=True, slots=True)
class Note:
    text: str


def test_own_classes_need_trust(path):
    pf.save(Note("mine"), path)
    with pytest.raises(ValueError, match="Note.*trusted="):
        pf.load(path)
    with pytest.raises(TypeError, match="not their names"):
        pf.load(path, trusted=["Note"])
    assert pf.load(path, trusted=[Note]) == Note("mine")


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (regression(preprocessing.FunctionTransformer(lambda x: x)), "a lambda"),
        (Naive().fit, "bound method"),
        (io.StringIO(), "not a set of attributes"),
        (make_pipeline(linear_model.Ridge(), memory="cache"), "memory=None"),
    ],
)
def test_a_refusal_leaves_the_old_file(value, cause, path):
    pf.save([1], path)
    with pytest.raises(TypeError, match=cause):
        pf.save(value, path)
    assert pf.load(path) == [1] and list(path.parent.iterdir()) == [path]


def test_a_failed_flush_leaves_the_old_file(path, monkeypatch):
    def full(descriptor):
        raise OSError("disk full")

    pf.save([1], path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="disk full"):
        pf.save([2], path)
    assert pf.load(path) == [1] and list(path.parent.iterdir()) == [path]


def test_truncated_and_damaged_files():
    data = dumps(np.arange(5.0))
    for at in range(len(data)):
        with pytest.raises(ValueError, match="truncated"):
            loads(data[:at])
        try:
            back = loads(data[:at] + bytes([data[at] ^ 255]) + data[at + 1 :])
        except ValueError as error:
            assert "damaged" in str(error) or "not a file saved by probfc" in str(error)
        else:  # a byte that carries nothing, such as a date
            assert back.tolist() == [0, 1, 2, 3, 4]


def test_foreign_files(path):
    path.write_bytes(pickle.dumps([1]))
    with pytest.raises(ValueError, match="model.probfc: it is not a file saved by probfc"):
        pf.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("notes.txt", "hello")
    with pytest.raises(ValueError, match="not one saved by probfc"):
        pf.load(path)


def edited(value, **changes):
    manifest, arrays = unpack(dumps(value))
    return pack(manifest | changes, arrays)


def test_a_newer_file():
    with pytest.raises(ValueError, match="newer probfc.*upgrade"):
        loads(edited(1, format=_archive.FORMAT + 1))


@pytest.mark.filterwarnings("error")
def test_the_same_scikit_learn_is_silent(path):
    pf.save(linear_model.Ridge(2), path)
    assert pf.load(path).alpha == 2


def test_another_scikit_learn_warns():
    with pytest.warns(UserWarning, match="scikit-learn 1.0.*refit"):
        loads(edited(linear_model.Ridge(), versions={"scikit-learn": "1.0"}))


@pytest.mark.parametrize(
    "name",
    [
        "os:getcwd",
        "builtins:print",
        "probfc.core.base:partial",
        "probfc.core._lazy:lazy_names",
        "probfc.cli.main:main",
        "probfc.workflow.cli:main",
        "probfc.evaluation._scheduling:atomic_write",
        "probfc.evaluation.backtesting:backtest",
        "probfc.absent:Thing",
        "sklearn.pipeline:Parallel",
    ],
)
def test_names_off_the_list_are_refused(name):
    with pytest.raises(ValueError, match="does not load by itself"):
        loads(edited([], nodes=[{"kind": "name", "type": name}]))


def test_a_migration_runs_on_older_files_only(monkeypatch):
    def shift(nodes):
        for state in states(nodes, "probfc.baselines.naive:Naive"):
            state["random_state"] += 1

    old = dumps(Naive(random_state=7))
    monkeypatch.setattr(_archive, "MIGRATIONS", [*_archive.MIGRATIONS, shift])
    monkeypatch.setattr(_archive, "FORMAT", _archive.FORMAT + 1)
    assert loads(old).random_state == loads(dumps(loads(old))).random_state == 8
