"""The book's build notices each kind of fault, and the reference leaves out no public name."""

import inspect
import json
import re
import shutil
import subprocess
import sys
from importlib import import_module

import pytest
from project import ROOT, cells

SIDEBAR = """
website:
  sidebar:
    contents:
      - index.ipynb
      - section: Part
        contents: [part/page.ipynb]
      - CONTRIBUTING.md
"""
PLOT = {
    "cell_type": "code",
    "execution_count": None,
    "source": "plot()",
    "outputs": [{"output_type": "display_data", "metadata": {}, "data": {"image/png": "AAAA"}}],
}


def write_page(root, name, text, *more):
    title = {"cell_type": "markdown", "source": "# Title\n\n> Summary\n\nIntroduction."}
    content = [title, {"cell_type": "markdown", "source": text}, *more]
    content = [cell | {"id": f"c{k}", "metadata": {}} for k, cell in enumerate(content)]
    notebook = {"cells": content, "metadata": {}, "nbformat": 4, "nbformat_minor": 5}
    (root / "nbs" / name).write_text(json.dumps(notebook, indent=1), encoding="utf-8")


def book(root, call):
    """Call tools/book.py on a small project. It forks, so it gets a process of its own."""
    code = f"import book, pathlib, sys; root = pathlib.Path(sys.argv[1]); {call}"
    # A file opened in the default encoding, which on Windows is not UTF-8, is an error.
    strict = ["-X", "warn_default_encoding", "-W", "error::EncodingWarning:book"]
    command = [sys.executable, *strict, "-c", code, root]
    done = subprocess.run(command, cwd=ROOT / "tools", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def make_project(root):
    (root / "nbs/part").mkdir(parents=True)
    (root / "_quarto.yml").write_text(SIDEBAR, encoding="utf-8")
    (root / "CONTRIBUTING.md").write_text("# Helping\n\nA café.\n", encoding="utf-8")
    write_page(root, "index.ipynb", "[On](part/page.ipynb#a-sum), [out](https://a.test/b.md)", PLOT)
    write_page(root, "part/page.ipynb", "## A sum\n\n$\\sum_i x_i$, [back](../index.ipynb)")
    book(root, "book.write(root, book.readme_files(root))")


def problems(root, setting="pass"):
    return json.loads(book(root, f"{setting}; import json; print(json.dumps(book.build(root)))"))


def test_a_sound_book_builds(tmp_path):
    make_project(tmp_path)
    assert problems(tmp_path) == []
    page = (tmp_path / "_docs/part/page.html").read_text(encoding="utf-8")
    assert "<h1>Title</h1>" in page and "<p>Introduction.</p>" in page
    assert "<math" in page and '<a href="../index.html">back' in page
    readme = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert "[On](nbs/part/page.ipynb#a-sum), [out](https://a.test/b.md)" in readme
    assert (tmp_path / re.search('src="(.*?)"', readme)[1]).read_bytes() == bytes(3)


def end_lines_with_crlf(root):
    for path in root.rglob("*"):
        if path.suffix in (".ipynb", ".md", ".yml"):
            path.write_text(path.read_text(encoding="utf-8"), encoding="utf-8", newline="\r\n")


def test_a_book_builds_as_on_windows(tmp_path):
    make_project(tmp_path)
    end_lines_with_crlf(tmp_path)
    assert problems(tmp_path, "book.START_METHOD = 'spawn'") == []
    page = (tmp_path / "_docs/CONTRIBUTING.html").read_text(encoding="utf-8")
    assert "<title>Helping –" in page and "<p>A café.</p>" in page
    assert (tmp_path / "_proc/_quarto.yml").read_text(encoding="utf-8") == SIDEBAR


def test_a_stale_readme_is_noticed_whatever_its_line_ends(tmp_path):
    make_project(tmp_path)
    write_page(tmp_path, "index.ipynb", "Other words", PLOT)
    end_lines_with_crlf(tmp_path)
    assert book(tmp_path, "print(*book.stale_readme(root))").startswith("README.md differs")


def test_the_book_needs_no_symbolic_links():
    assert [path for path in (ROOT / "nbs").rglob("*") if path.is_symlink()] == []


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_git_checks_files_out_unchanged_on_windows(tmp_path):
    files = {"run": b"#!/bin/sh\nexit\n", "a.py": b"a = 1\n", "model.probfc": b"a\r\nb\n"}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    for step in (["init"], ["add", "."], ["checkout-index", "--all", "--prefix=copy/"]):
        command = ["git", "-c", "core.autocrlf=true", *step]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert {name: (tmp_path / "copy" / name).read_bytes() for name in files} == files


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    root = tmp_path_factory.mktemp("book")
    make_project(root)
    write_page(root, "index.ipynb", "[a](gone.ipynb), [b](part/page.ipynb#gone)", PLOT)
    write_page(root, "part/page.ipynb", "[c](gone.ipynb)")
    write_page(root, "stray.ipynb", "$\\nonsense{x}$")
    (root / "nbs/images/index-1.png").write_bytes(b"another plot")
    (root / "_quarto.yml").write_text(SIDEBAR + "      - lost.ipynb\n", encoding="utf-8")
    return problems(root)


@pytest.mark.parametrize(
    "message",
    [
        "stray.ipynb: pandoc: [WARNING] Could not convert TeX math",
        "index.html: broken link to gone.html",
        "part/page.html: broken link to gone.html",
        "index.html: no such anchor: part/page.html#gone",
        "stray.ipynb is missing from the sidebar",
        "the sidebar lists lost.ipynb",
        "README.md differs",
        "nbs/images/index-1.png differs",
    ],
)
def test_a_fault_is_named(faults, message):
    assert sum(fault.startswith(message) for fault in faults) == 1, faults


def public_names(name):
    """A module's classes and functions, as the reference spells them."""
    module = import_module(name)
    prefix = name.replace("probfc.evaluation.", "").replace("probfc", "pf")
    return [f"{prefix}.{k}" for k in module.__all__ if not inspect.ismodule(getattr(module, k))]


@pytest.mark.parametrize(
    "module", ["", ".baselines", ".datasets", ".testing", ".evaluation.scores"]
)
def test_the_reference_is_complete(module):
    pages = (ROOT / "nbs/api").glob("*.ipynb")
    code = "\n".join("".join(cell["source"]) for page in pages for cell in cells(page))
    shown = set(re.findall(r"show_doc\(\s*([\w.]+)", code))
    assert set(public_names("probfc" + module)) - shown == set()
