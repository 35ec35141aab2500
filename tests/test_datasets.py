"""Loading, downloading and preparing data sets. Every request goes to a loopback server."""

import csv
import hashlib
import shutil
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
import pytest

from probfc import datasets
from probfc.datasets import _catalogue, _epex, _french_load
from probfc.datasets._download import Original, Recipe, cache_folder

CATALOGUE = dict(_catalogue._CATALOGUE)
DOWNLOADED = [name for name, entry in CATALOGUE.items() if entry.recipe]
PARTS = {"part 1.csv": b"day,mw\n2020-01-01,1.5\n", "part 2.csv": b"day,mw\n2020-01-02,2.5\n"}


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`, spoiling those named in `server.faults`."""

    def do_GET(self):
        name = unquote(self.path[1:])
        self.server.requested.append(name)
        body, fault = self.server.files[name], self.server.faults.get(name)
        self.send_response(404 if fault == "absent" else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        spoilt = {"corrupt": body[::-1], "interrupted": body[: len(body) // 2]}
        self.wfile.write(spoilt.get(fault, body))

    def log_message(self, *args):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.requested = dict(PARTS), {}, []
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def closed_port():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        return unused.getsockname()[1]


def toy_entry():
    originals = [
        Original(quote(name), len(body), hashlib.sha256(body).hexdigest())
        for name, body in PARTS.items()
    ]
    recipe = Recipe(originals, lambda paths: pd.concat(map(pd.read_csv, paths)))
    return _catalogue._Entry(datasets.info("demand"), "toy.csv.gz", "day", recipe)


@pytest.fixture
def point_at(monkeypatch):
    """Moves every address in the catalogue to a loopback port."""

    def move(port):
        for name, entry in (CATALOGUE | {"toy": toy_entry()}).items():
            if entry.recipe:
                local = [
                    original._replace(url=f"http://127.0.0.1:{port}/{quote(original.name)}")
                    for original in entry.recipe.originals
                ]
                moved = entry._replace(recipe=entry.recipe._replace(originals=local))
                monkeypatch.setitem(_catalogue._CATALOGUE, name, moved)

    return move


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch, server, point_at, no_undeclared_data):
    """An empty cache, no prepared files, and no address but the local server's."""
    point_at(server.server_port)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("PROBFC_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("PROBFC_DATA", raising=False)
    return tmp_path / "cache"


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_demand_ships_with_the_package(cache):
    load = datasets.load("demand")["load_mw"]
    assert load.index.equals(pd.date_range("2000-06-05", periods=4032, freq="30min"))
    assert (load.index.name, load.dtype) == ("ds", float)
    assert (load.iloc[0], load.iloc[-1]) == (22262, 23132)
    assert not cache.exists()


@pytest.mark.parametrize("function", [datasets.load, datasets.info])
def test_an_unknown_name_lists_the_known(function):
    with pytest.raises(ValueError, match="unknown data set 'sun'.*demand, wind"):
        function("sun")


@pytest.mark.parametrize("name", DOWNLOADED)
def test_prepared_files_match_their_description(name, paper_data, monkeypatch, server):
    monkeypatch.setenv("PROBFC_DATA", str(paper_data))
    index = datasets.load(name).index
    assert index.name == "ds"
    assert [index.min(), index.max()] == [pd.Timestamp(end) for end in datasets.info(name).span]
    assert server.requested == []


@pytest.mark.parametrize("name", DOWNLOADED)
def test_recipes_agree_with_the_manifest(name, paper_data):
    with open(paper_data / "originals" / "manifest.csv", encoding="utf-8") as file:
        listed = {(row["url"], int(row["bytes"]), row["sha256"]) for row in csv.DictReader(file)}
    entry = CATALOGUE[name]
    originals = [*entry.recipe.originals, *(entry.beside.recipe.originals if entry.beside else [])]
    assert set(originals) <= listed
    assert len({original.name for original in originals}) == len(originals)


def test_wind_is_prepared_from_its_original(paper_data, server, monkeypatch):
    server.files = {path.name: path.read_bytes() for path in paper_data.glob("originals/wind/*")}
    wind = datasets.load("wind")
    assert server.requested == list(server.files)
    assert wind.index.tz is None
    hours = pd.date_range(wind.index[0], wind.index[-1], freq="h")
    assert list(hours.difference(wind.index)) == [pd.Timestamp("2011-10-16 00:00")]
    monkeypatch.setenv("PROBFC_DATA", str(paper_data))
    pd.testing.assert_frame_equal(wind, datasets.load("wind"), check_exact=True)


def test_a_second_load_needs_neither_server_nor_originals(server, cache, capfd):
    first = datasets.load("toy")
    shutil.rmtree(cache / "originals")
    pd.testing.assert_frame_equal(datasets.load("toy"), first)
    assert first["mw"].tolist() == [1.5, 2.5]
    assert server.requested == list(PARTS)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("corrupt", "SHA-256"), ("interrupted", "broke off"), ("absent", "answered 404")],
)
def test_a_failed_download_leaves_nothing_and_resumes(fault, cause, server, cache):
    server.faults["part 2.csv"] = fault
    with pytest.raises(OSError, match=f"could not download 'part 2.csv'.*{cause}") as failure:
        datasets.load("toy")
    assert "part%201" not in str(failure.value)
    assert files_in(cache) == ["part 1.csv"]
    server.faults.clear()
    assert datasets.load("toy")["mw"].tolist() == [1.5, 2.5]
    assert server.requested == ["part 1.csv", "part 2.csv", "part 2.csv"]


def test_a_terminal_shows_progress(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    datasets.load("toy")
    assert "2/2 part 2.csv: 100%" in capsys.readouterr().err


def test_offline_advice_works_when_followed(point_at, closed_port, cache):
    point_at(closed_port)
    with pytest.raises(OSError, match="connection failed") as failure:
        datasets.load("toy")
    message, folder = str(failure.value), cache / "originals" / "toy"
    assert str(folder) in message and "\n" not in message
    for name, body in PARTS.items():
        assert f"http://127.0.0.1:{closed_port}/{quote(name)}" in message
        (folder / name).write_bytes(body)
    assert datasets.load("toy")["mw"].tolist() == [1.5, 2.5]


def test_a_damaged_cache_is_repaired(server, cache):
    first = datasets.load("toy")
    for path in (cache / "toy.csv.gz", cache / "originals" / "toy" / "part 1.csv"):
        path.write_bytes(path.read_bytes()[:-9])
    pd.testing.assert_frame_equal(datasets.load("toy"), first)
    assert server.requested == [*PARTS, "part 1.csv"]


def test_simultaneous_first_loads_agree(cache):
    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(datasets.load, ["toy"] * 4))
    assert [table["mw"].tolist() for table in tables] == [[1.5, 2.5]] * 4
    assert files_in(cache) == [*PARTS, "toy.csv.gz"]


def test_an_unusable_cache_is_named(cache):
    cache.write_text("a file, not a folder")
    with pytest.raises(OSError, match="cannot write to the cache.*PROBFC_CACHE"):
        datasets.load("toy")


def test_the_default_cache_belongs_to_probfc(monkeypatch):
    monkeypatch.delenv("PROBFC_CACHE")
    assert "probfc" in cache_folder().parts


def test_a_filled_cache_serves_as_prepared_data(cache, monkeypatch):
    first = datasets.load("toy")
    monkeypatch.setenv("PROBFC_DATA", str(cache))
    pd.testing.assert_frame_equal(datasets.load("toy"), first)


def test_bad_prepared_data_is_reported_not_replaced(tmp_path, monkeypatch, server):
    monkeypatch.setenv("PROBFC_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match="PROBFC_DATA.*holds no toy.csv.gz"):
        datasets.load("toy")
    (tmp_path / "toy.csv.gz").write_text("not gzip")
    with pytest.raises(ValueError, match="toy.csv.gz cannot be read"):
        datasets.load("toy")
    assert server.requested == []


def test_epex_is_prepared_from_its_originals(paper_data, monkeypatch):
    monkeypatch.setenv("PROBFC_DATA", str(paper_data))
    folder, epex = paper_data / "originals" / "epex", _epex
    prices = epex.prepare_prices([folder / "price_elspot.csv"]).set_index("time_utc")
    weather = epex.prepare_weather([*folder.glob("*.zip"), *folder.glob("*.txt")]).set_index(
        "time_utc"
    )
    expected = datasets.load("epex")
    assert list(weather) == ["wind_ms_01490", "temp_c_15000"] and len(prices) == 65_495
    for table in (prices, weather):
        np.testing.assert_array_equal(table, expected.loc[table.index, list(table)])


def test_french_load_is_numeric_with_48_slots_a_day(paper_data, monkeypatch):
    monkeypatch.setenv("PROBFC_DATA", str(paper_data))
    table = datasets.load("french_load")
    assert table.index.equals(pd.date_range("2012-01-01", "2019-12-31 23:30", freq="30min"))
    assert list(table.select_dtypes(float)) == ["load_mw", "temperature_c", "clock_change"]
    assert table["clock_change"].sum() == 8 * 2 * 2


def test_french_load_is_prepared_from_its_originals(paper_data, monkeypatch, tmp_path):
    monkeypatch.setenv("PROBFC_DATA", str(paper_data))
    expected = datasets.load("french_load")
    prepared = _french_load.prepare(sorted(paper_data.glob("originals/french_load/*")))
    prepared.to_csv(
        tmp_path / "french_load.csv.gz",
        index=False,
        compression={"method": "gzip", "compresslevel": 1},
    )
    monkeypatch.setenv("PROBFC_DATA", str(tmp_path))
    table = datasets.load("french_load")
    pd.testing.assert_frame_equal(*(t.drop(columns="temperature_c") for t in (table, expected)))
    sampled = (t.loc["2014-12-03":"2015-01-29", "temperature_c"] for t in (table, expected))
    np.testing.assert_allclose(*sampled, atol=0.0101)  # a tie may round either way


def test_french_temperature_follows_from_the_stations(paper_data, monkeypatch):
    monkeypatch.setenv("PROBFC_DATA", str(paper_data))
    file = paper_data / "french_load_station_temperatures.csv.gz"
    reports = pd.read_csv(file, index_col=0, parse_dates=True)
    reports = reports.drop(columns=["temp_c_07761", "temp_c_07790"])
    monkeypatch.setattr(_french_load, "stations", lambda path: reports)
    folder = paper_data / "originals" / "french_load"
    table = _french_load.prepare([folder / "rte_2019.csv", folder / "synop.201412.csv"])
    expected = datasets.load("french_load").loc["2019", "temperature_c"]
    np.testing.assert_allclose(table["temperature_c"], expected, atol=0.0101)


def test_calls_are_prepared_from_their_originals(paper_data, server, monkeypatch):
    server.files = {path.name: path.read_bytes() for path in paper_data.glob("originals/calls/*")}
    calls = datasets.load("calls")
    assert calls.shape[1] == 21
    monkeypatch.setenv("PROBFC_DATA", str(paper_data))
    pd.testing.assert_frame_equal(calls, datasets.load("calls"))
