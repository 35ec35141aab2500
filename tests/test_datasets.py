"""Loading, downloading and preparing data sets. Every request goes to a loopback server."""

import csv
import hashlib
import shutil
import socket
import struct
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd
import pytest

from probfc import datasets
from probfc.datasets import _catalogue, _descriptions, _download, _epex, _french_load
from probfc.datasets._download import Original, Recipe, cache_folder

CATALOGUE = dict(_catalogue._CATALOGUE)
DOWNLOADED = [name for name, entry in CATALOGUE.items() if entry.recipe]
PARTS = {"part 1.csv": b"day,mw\n2020-01-01,1.5\n", "part 2.csv": b"day,mw\n2020-01-02,2.5\n"}


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`. A request first uses up one of the file's `server.faults`."""

    def do_GET(self):
        name = unquote(self.path[1:])
        self.server.requested.append(name)
        faults = self.server.faults.get(name)
        fault = faults.pop(0) if faults else None
        if isinstance(fault, int):
            self.refuse(fault)
        elif fault == "reset":
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            self.connection.close()
        elif fault not in ("no answer", "stalled before the answer"):
            self.serve(self.server.files[name], fault)
        if "stalled" in str(fault):
            self.rfile.read()  # until the client hangs up

    def refuse(self, status):
        self.send_response(status)
        if self.server.retry_after is not None:
            self.send_header("Retry-After", self.server.retry_after)
        self.end_headers()

    def serve(self, body, fault):
        body = {"corrupt": body[::-1], "another file": b"moved"}.get(fault, body)
        self.send_response(200)
        if fault == "cut chunk":
            self.send_header("Transfer-Encoding", "chunked")
            body = b"%x\r\n" % len(body) + body
        elif fault not in ("no length", "cut with no length"):
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        is_partial = fault in ("cut", "cut chunk", "cut with no length", "stalled in the body")
        self.wfile.write(body[: len(body) // 2] if is_partial else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.requested = dict(PARTS), {}, []
        server.retry_after = None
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
    return _catalogue._Entry("toy.csv.gz", "day", recipe)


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
        monkeypatch.setitem(_descriptions._DESCRIPTIONS, "toy", datasets.info("demand"))

    return move


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch, server, point_at, no_undeclared_data):
    """An empty cache, no prepared files, and no address but the local server's."""
    point_at(server.server_port)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("PROBFC_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("PROBFC_DATA", raising=False)
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The seconds that downloads asked to sleep, in place of the sleep."""
    asked = []
    monkeypatch.setattr(time, "sleep", asked.append)
    return asked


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
    ("faults", "cause"),
    [
        (["corrupt"], "SHA-256"),
        (["another file"], "SHA-256"),
        ([404], "answered 404"),
        ([403], "answered 403"),
        ([503, 404], "answered 404"),
        ([503] * 5, "answered 503, after 5 attempts"),
        (["cut"] * 5, "broke off.*after 5 attempts"),
    ],
)
def test_a_failed_download_leaves_nothing_and_resumes(faults, cause, server, cache, waits):
    server.faults["part 2.csv"] = list(faults)
    with pytest.raises(OSError, match=f"could not download 'part 2.csv'.*{cause}") as failure:
        datasets.load("toy")
    assert "part%201" not in str(failure.value)
    assert files_in(cache) == ["part 1.csv"]
    assert waits == [1, 2, 4, 8][: len(faults) - 1]
    assert datasets.load("toy")["mw"].tolist() == [1.5, 2.5]
    assert server.requested == ["part 1.csv"] + ["part 2.csv"] * (len(faults) + 1)


@pytest.mark.parametrize(
    "fault",
    [408, 429, 500, 502, 503, 504, "no answer", "reset", "cut", "cut chunk", "cut with no length"],
)
def test_a_passing_fault_is_waited_out(fault, server, cache, waits, capfd):
    server.faults = {"part 1.csv": [fault] * 4, "part 2.csv": [fault]}
    assert datasets.load("toy")["mw"].tolist() == [1.5, 2.5]
    assert waits == [1, 2, 4, 8, 1]
    assert files_in(cache) == [*PARTS, "toy.csv.gz"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("fault", ["stalled before the answer", "stalled in the body"])
def test_a_time_out_is_retried(fault, server, waits, monkeypatch):
    def be_patient_again(seconds):
        waits.append(seconds)
        _download._PATIENCE = 30

    monkeypatch.setattr(_download, "_PATIENCE", 0.2)
    monkeypatch.setattr(time, "sleep", be_patient_again)
    server.faults["part 1.csv"] = [fault]
    assert datasets.load("toy")["mw"].tolist() == [1.5, 2.5]
    assert waits == [1]


def test_a_whole_file_needs_no_stated_length(server, waits):
    server.faults["part 1.csv"] = ["no length"]
    assert datasets.load("toy")["mw"].tolist() == [1.5, 2.5]
    assert waits == []


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("3", [3, 3, 4]),
        ("86400", [60, 60, 60]),
        (formatdate(4e9, usegmt=True), [60, 60, 60]),
        (formatdate(0, usegmt=True), [1, 2, 4]),
        *((useless, [1, 2, 4]) for useless in ("0", "-5", "nan", "soon", "")),
    ],
)
def test_retry_after_is_obeyed_up_to_a_minute(status, header, expected, server, waits):
    server.faults["part 1.csv"] = [status] * 3
    server.retry_after = header
    datasets.load("toy")
    assert waits == expected


def test_a_server_that_goes_away_keeps_its_attempts(server, waits, monkeypatch):
    def stop_server(seconds):
        waits.append(seconds)
        server.shutdown()
        server.server_close()

    monkeypatch.setattr(time, "sleep", stop_server)
    server.faults["part 1.csv"] = ["cut"]
    with pytest.raises(OSError, match="connection failed.*after 5 attempts"):
        datasets.load("toy")
    assert waits == [1, 2, 4, 8]


@pytest.mark.parametrize("name", DOWNLOADED)
def test_offline_fails_soon_and_briefly(name, point_at, closed_port, cache, waits):
    point_at(closed_port)
    with pytest.raises(OSError, match="connection failed.*refused") as failure:
        datasets.load(name)
    assert waits == [1]
    assert len(str(failure.value).replace(str(cache), "")) < 650
    assert "".join(traceback.format_exception(failure.value)).count("Traceback") == 1


@pytest.fixture
def many(server):
    """A hundred originals on the server, of which the fourth is absent at first."""
    server.files = {f"{k}.csv": b"%d" % k for k in range(100)}
    server.faults["3.csv"] = [404]
    address = f"http://127.0.0.1:{server.server_port}"
    return [
        Original(f"{address}/{name}", len(body), hashlib.sha256(body).hexdigest())
        for name, body in server.files.items()
    ]


def test_a_long_list_of_addresses_goes_to_a_file(many, tmp_path):
    listing = tmp_path / "addresses-to-download.txt"
    with pytest.raises(OSError) as failure:
        _download.fetch(many, tmp_path)
    assert str(failure.value).endswith(f"the 97 files listed in {listing}")
    assert listing.read_text(encoding="utf-8").splitlines() == [each.url for each in many[3:]]
    assert len(_download.fetch(many, tmp_path)) == 100
    assert not listing.exists()


def test_a_list_that_cannot_be_written_does_not_hide_the_cause(many, tmp_path):
    (tmp_path / "addresses-to-download.txt").mkdir()
    with pytest.raises(OSError, match="answered 404.*3.csv and 96 more .no list could be written"):
        _download.fetch(many, tmp_path)


def test_originals_have_names_that_windows_allows():
    recipes = [CATALOGUE[name].recipe for name in DOWNLOADED]
    names = "".join(original.name for recipe in recipes for original in recipe.originals)
    assert set(names) & set('<>:"/\\|?*') == set()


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
