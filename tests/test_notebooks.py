"""Every notebook runs from top to bottom, at its quick size, in a process of its own."""

import subprocess

import pytest
from project import NOTEBOOKS, ROOT, SCRIPTS, cells, label

NEEDS_DATA = "<!-- needs: paper data -->"
SLOW_FOLDERS = {"replications", "benchmarks", "tutorials"}


def likely_cost(notebook):
    """Studies take longest. Among the rest, more code tends to mean more time."""
    code = sum(len(cell["source"]) for cell in cells(notebook) if cell["cell_type"] == "code")
    return notebook.parent.name in SLOW_FOLDERS, code


@pytest.mark.parametrize("notebook", sorted(NOTEBOOKS, key=likely_cost, reverse=True), ids=label)
def test_notebook_runs(notebook, request, monkeypatch, tmp_path):
    if NEEDS_DATA in "".join(cells(notebook)[0]["source"]):
        monkeypatch.setenv("PROBFC_DATA", str(request.getfixturevalue("paper_data")))
    monkeypatch.delenv("PROBFC_FULL", raising=False)
    # A file, not a pipe: joblib's idle workers would hold a pipe open.
    with open(tmp_path / "log", "w+", encoding="utf-8", errors="replace") as log:
        command = [SCRIPTS / "nbdev-test", notebook]
        status = subprocess.call(command, cwd=ROOT, stdout=log, stderr=log, timeout=600)
        log.seek(0)
        output = log.read()
    # nbdev-test also exits with 0 when it finds nothing to run.
    if status or "Success." not in output:
        pytest.fail(output, pytrace=False)
