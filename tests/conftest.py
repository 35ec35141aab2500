"""Fixtures that several test files share."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def paper_data():
    """The folder of prepared paper data. Without it a test skips, except in CI."""
    folder = os.environ.get("PROBFC_DATA")
    if not folder:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("needs the papers' data: set PROBFC_DATA to the folder that holds it")
    if not Path(folder).is_dir():
        pytest.fail(f"PROBFC_DATA names {folder}, which is not a folder")
    return Path(folder).resolve()
