"""A bad night: a full disk, a killed worker, a killed parent, and a script that is run again."""

import errno
import os
import platform
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import cloudpickle
import dask
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from test_panel import KILL, NAIVE, Fatal, assert_same, each, panel

import probfc as pf
from probfc.baselines import Naive
from probfc.cli import _commands
from probfc.cli.main import main
from probfc.core import _files
from probfc.evaluation import _scheduling
from probfc.panel._workers import run_series, series_of

KINDS = ["backtest", "forecast_panel", "backtest_panel"]
PATIENCE = 120  # seconds before a wait counts as a hang
unix_only = pytest.mark.skipif(os.name != "posix", reason="needs Unix signals and limits")


def call(kind, model=NAIVE, **settings):
    if kind == "forecast_panel":
        return pf.forecast_panel(model, panel(4), 2, **settings)
    data = panel(4) if kind == "backtest_panel" else each(panel(4))[3]
    return getattr(pf, kind)(model, data, 2, n_windows=4, refit=2, **settings)


def command(verb, folder, *options):
    panel(4).to_csv(folder / "in.csv", index=False)
    fixed = "--id unique_id --target y --horizon 2 --method naive"
    return [verb, str(folder / "in.csv"), *fixed.split(), *map(str, options)]


@contextmanager
def cluster(n_workers=1):
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=n_workers, **local) as workers, Client(workers) as client:
        yield client


def no_space(*_, **__):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("refused", [(_files, "_flush"), (Path, "mkdir")], ids=["file", "folder"])
def test_a_full_disk_loses_nothing_and_warns_once(kind, refused, tmp_path, monkeypatch):
    expected = call(kind)
    monkeypatch.setattr(_scheduling, "BOOKMARK_SECONDS", 0)
    monkeypatch.setattr(*refused, no_space)
    with pytest.warns(UserWarning, match="^the checkpoint .*No space left") as caught:
        result = call(kind, checkpoint=tmp_path / "kept")
    assert len(caught) == 1
    assert_same(result, expected)
    assert not list(tmp_path.glob("kept/*"))


@pytest.mark.parametrize("verb", ["forecast", "backtest"])
def test_a_full_disk_on_the_command_line(verb, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(_files, "_flush", no_space)
    assert main(command(verb, tmp_path, "--checkpoint", tmp_path / "kept")) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("probfc: warning: the checkpoint")


def assert_workers_warn_once(kind, folder, **where):
    call(kind, checkpoint=folder, **where)
    for path in list(folder.iterdir()):
        path.unlink()
        path.mkdir()  # no file can take its place
    with pytest.warns(UserWarning, match="^the checkpoint") as caught:
        result = call(kind, checkpoint=folder, **where)
    assert len(caught) == 1
    assert_same(result, call(kind))


@pytest.mark.parametrize("kind", KINDS)
def test_workers_that_cannot_write(kind, tmp_path):
    assert_workers_warn_once(kind, tmp_path, n_jobs=2)


@pytest.mark.parametrize("kind", KINDS)
def test_the_folder_may_be_deleted_during_a_run(kind, tmp_path):
    class Tidy(Naive):
        def _fit(self):
            shutil.rmtree(tmp_path, ignore_errors=True)
            super()._fit()

    model = Tidy(random_state=0)
    expected = call(kind, model)
    assert_same(call(kind, model, checkpoint=tmp_path), expected)
    assert list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["forecast_panel", "backtest_panel"])
def test_workers_that_may_not_make_the_folder_lose_nothing(kind, tmp_path, monkeypatch):
    make = Path.mkdir

    def only_once(path, **settings):
        if path.exists():
            raise PermissionError(errno.EACCES, "Permission denied")
        make(path, **settings)

    expected = call(kind)
    monkeypatch.setattr(Path, "mkdir", only_once)
    with pytest.warns(UserWarning, match="^the checkpoint .*Permission denied"):
        assert_same(call(kind, checkpoint=tmp_path / "kept"), expected)


def test_a_path_that_is_no_folder_is_refused_at_once(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(FileExistsError):
        call("forecast_panel", checkpoint=tmp_path / "file")


SCRIPT = """
import sys
import probfc as pf
from test_long_runs import KINDS, call

FITS = []

class Mine(pf.baselines.Naive):
    def _fit(self):
        FITS.append("first version")
        super()._fit()

for kind in KINDS:
    FITS.clear()
    call(kind, Mine(random_state=0), checkpoint=f"{sys.argv[1]}/{kind}", n_jobs=int(sys.argv[2]))
    print(len(FITS))
"""
TESTS = Path(__file__).parent


def test_a_class_of_a_script_resumes_until_it_is_edited(tmp_path, monkeypatch, capsys):
    def fits_here(script):
        exec(script, {"__name__": "__main__"})
        return [int(count) for count in capsys.readouterr().out.split()]

    subprocess.run([sys.executable, "-c", SCRIPT, tmp_path, "2"], cwd=TESTS, check=True)
    monkeypatch.setattr(sys, "argv", ["", tmp_path, "1"])
    assert fits_here(SCRIPT) == [0, 0, 0]
    edited = SCRIPT.replace("first", "second")
    assert fits_here(edited) == [2, 4, 8]
    assert fits_here(edited) == [0, 0, 0]


def lose_a_worker(verb, folder, monkeypatch, capsys, *options):
    """Run a command whose worker is killed once, and then follow its advice."""
    fatal = Fatal(str(folder / "killed"), random_state=0)
    monkeypatch.setattr(_commands, "_model", lambda args: fatal)
    words = command(verb, folder, "--checkpoint", folder / "kept", *options)
    assert main(words) == 4
    (line,) = capsys.readouterr().err.splitlines()
    assert "was killed" in line and f"again to resume from the checkpoint {folder}" in line
    assert main(words) == 0


def test_a_killed_worker_gives_one_line(tmp_path, monkeypatch, capsys):
    lose_a_worker("backtest", tmp_path, monkeypatch, capsys, "--jobs", 2, "--windows", 2)
    (tmp_path / "killed").unlink()
    assert main(command("forecast", tmp_path, "--jobs", 2)) == 4
    (line,) = capsys.readouterr().err.splitlines()
    assert "run it again with --checkpoint DIR" in line


def page_faults(rows, outcome):
    """How often the system is asked for a page while arrays of 256 pages come and go."""
    import resource

    np.ones(2**17)
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
    for _ in range(100):
        np.ones(2**17)
    outcome.result = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before


def test_a_bad_night_on_dask(tmp_path, monkeypatch, capsys):
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), cluster() as client:
        if platform.libc_ver()[0] == "glibc":
            series = series_of(panel(1), "y", [])
            assert run_series(page_faults, series, None, client, False)[0].result < 2560
        for kind in KINDS[1:]:
            assert_workers_warn_once(kind, tmp_path / kind, client=client)
        address = client.scheduler.address
        lose_a_worker("forecast", tmp_path, monkeypatch, capsys, "--scheduler", address)


class Stuck(Naive):
    """Leaves a mark in a folder, and never finishes."""

    def __init__(self, folder=None, bounds=None, random_state=None):
        super().__init__(bounds=bounds, random_state=random_state)
        self.folder = folder

    def _fit(self):
        Path(self.folder, "began").touch()
        time.sleep(3 * PATIENCE)


def get_stuck(kind, folder):
    model = Stuck(folder)
    if kind == "command":
        _commands._model = lambda args: model
        sys.exit(main(command("forecast", Path(folder), "--jobs", 2)))
    if kind == "dask":
        with cluster() as client:
            call("backtest_panel", model, client=client)
    call(kind, model, n_jobs=3)  # a backtest has two tasks, so one worker is idle


def serve():
    with cluster() as client:
        print(client.scheduler.address, flush=True)
        time.sleep(PATIENCE)


def lose_the_cluster(folder):
    code = "import test_long_runs; test_long_runs.serve()"
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    server = subprocess.Popen([sys.executable, "-c", code], **output)
    address = server.stdout.readline().strip()

    def kill_once_busy():
        wait_until(Path(folder, "began").exists)
        server.kill()

    threading.Thread(target=kill_once_busy, daemon=True).start()
    _commands._model = lambda args: Stuck(folder)
    sys.exit(main(command("forecast", Path(folder), "--scheduler", address)))


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@unix_only
@pytest.mark.parametrize(
    ("kind", "number"),
    [
        ("backtest", KILL),
        ("forecast_panel", signal.SIGTERM),
        ("dask", KILL),
        ("command", signal.SIGTERM),
    ],
)
def test_workers_end_with_their_parent(kind, number, tmp_path):
    code = "import sys, test_long_runs; test_long_runs.get_stuck(*sys.argv[1:])"
    with (tmp_path / "errors").open("w") as errors:
        parent = psutil.Popen(
            [sys.executable, "-c", code, kind, tmp_path], cwd=TESTS, stderr=errors
        )
    family = [parent]
    try:
        wait_until((tmp_path / "began").exists)
        family += parent.children(recursive=True)
        assert len(family) > 2
        parent.send_signal(number)
        status = parent.wait(PATIENCE)
        wait_until(lambda: not any(map(is_running, family)))
    finally:
        for process in filter(is_running, family):
            process.kill()
    if kind == "command":
        assert (status, (tmp_path / "errors").read_text()) == (143, "")


def test_a_lost_cluster_gives_one_line(tmp_path):
    code = "import sys, test_long_runs; test_long_runs.lose_the_cluster(sys.argv[1])"
    child = subprocess.run(
        [sys.executable, "-c", code, tmp_path], cwd=TESTS, capture_output=True, timeout=PATIENCE
    )
    assert child.returncode == 4
    (line,) = child.stderr.decode().splitlines()
    assert "can no longer be reached" in line


def test_series_share_stamps_only_if_they_are_the_same():
    days = pd.date_range("2024-01-01", periods=3, tz="UTC")
    parts = {"a": days, "b": days, "c": days[::-1], "d": days.tz_convert("Asia/Tokyo")}
    frames = [pd.DataFrame({"unique_id": name, "ds": ds, "y": 1}) for name, ds in parts.items()]
    a, b, c = series_of(pd.concat(frames[:3]), "y", [])
    assert a.stamps is b.stamps
    assert list(c.stamps) == list(days[::-1])
    *_, d = series_of(pd.concat(frames), "y", [])
    assert str(d.stamps[0].tz) == "Asia/Tokyo"


def test_the_job_is_pickled_once():
    pickled = []

    class Job:
        def __reduce__(self):
            pickled.append(1)
            return cloudpickle.loads, (cloudpickle.dumps(lambda rows, outcome: None),)

    run_series(Job(), series_of(panel(6), "y", []), 2, None, False)
    assert len(pickled) == 1
