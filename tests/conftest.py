"""Access to the papers' data, and the order of the tests."""

import os
from pathlib import Path

import pytest

PROBFC_DATA = os.environ.get("PROBFC_DATA")


@pytest.fixture(scope="session")
def paper_data():
    """The folder of prepared paper data. Without it a test skips, except in CI."""
    if not PROBFC_DATA:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs the papers' data: set PROBFC_DATA to the folder that holds it")
    if not Path(PROBFC_DATA).is_dir():
        pytest.fail(f"PROBFC_DATA names {PROBFC_DATA}, which is not a folder")
    return Path(PROBFC_DATA).resolve()


@pytest.fixture(autouse=True)
def no_undeclared_data(request, monkeypatch, tmp_path_factory):
    """A test that loads paper data without asking for `paper_data` fails, and downloads nothing."""
    if "paper_data" in request.fixturenames:
        folder = request.getfixturevalue("paper_data")
    else:
        folder = tmp_path_factory.getbasetemp() / "paper-data-was-not-declared"
    monkeypatch.setenv("PROBFC_DATA", str(folder))


def pytest_collection_modifyitems(items):
    """Start with the notebooks, so that no core is left alone with a slow one at the end."""
    items.sort(key=lambda item: item.path.name != "test_notebooks.py")
