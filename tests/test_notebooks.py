"""Every notebook runs from top to bottom, at its quick size, in a process of its own."""

import json

import pytest
from notebook_process import run_notebook
from project import NOTEBOOKS, ROOT, cells, label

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
    if not run_notebook(notebook, tmp_path / "log"):
        pytest.fail((tmp_path / "log").read_text(errors="replace"), pytrace=False)


def test_a_failing_cell_is_noticed(tmp_path):
    content = json.loads(NOTEBOOKS[0].read_text(encoding="utf-8"))
    cell = {"cell_type": "code", "id": "a", "metadata": {}, "outputs": [], "source": ["1 / 0"]}
    content["cells"] = [cell | {"execution_count": None}]
    (tmp_path / "bad.ipynb").write_text(json.dumps(content))
    (tmp_path / "pyproject.toml").write_bytes((ROOT / "pyproject.toml").read_bytes())
    assert not run_notebook(tmp_path / "bad.ipynb", tmp_path / "log")
    assert "ZeroDivisionError" in (tmp_path / "log").read_text()
