"""Where the project's files are, for the tests that check the project itself."""

import json
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = Path(sysconfig.get_path("scripts"))
NOTEBOOKS = sorted(
    path for path in (ROOT / "nbs").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts
)


def label(notebook):
    return notebook.relative_to(ROOT / "nbs").with_suffix("").as_posix()


def cells(notebook):
    return json.loads(notebook.read_text(encoding="utf-8"))["cells"]
