"""The book's pages keep the conventions that a reader relies on."""

import re

import pytest
from book import caption
from project import NOTEBOOKS, ROOT, cells, label

CHAPTERS = ["quantile", "conformal", "additive", "curves", "horizon", "experts", "auto"]


def prose(notebook):
    return "\n".join("".join(c["source"]) for c in cells(notebook) if c["cell_type"] == "markdown")


def outputs(cell, kind):
    found = [output.get("data", {}) for output in cell.get("outputs", [])]
    return ["".join(data[kind]) for data in found if kind in data]


def test_every_figure_is_followed_by_its_caption():
    bare = []
    for notebook in NOTEBOOKS:
        page = cells(notebook)
        for position, cell in enumerate(page):
            if outputs(cell, "image/png") and not caption(page[position + 1 :]):
                bare.append(label(notebook))
    assert bare == []


def test_no_table_is_cut_short():
    tables = {
        label(notebook): "".join(t for cell in cells(notebook) for t in outputs(cell, "text/html"))
        for notebook in NOTEBOOKS
    }
    assert [name for name, html in tables.items() if re.search(r"\.\.\.</t[dh]>", html)] == []


def test_a_page_that_speaks_of_the_paper_cites_it():
    speaking = [page for page in NOTEBOOKS if re.search(r"\b[Tt]he paper\b", prose(page))]
    assert [label(page) for page in speaking if "bibliography.ipynb#" not in prose(page)] == []


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_chapter_opens_and_closes_offline(chapter):
    opening, closing = (ROOT / "nbs" / chapter / f"{n}.ipynb" for n in ("overview", "exercises"))
    for heading in ("The problem", "The idea", "The notation", "The method in ten lines"):
        assert f"## {heading}\n" in prose(opening)
    assert prose(closing).count("<details>") == prose(closing).count("</details>") >= 2
    assert "needs: paper data" not in prose(opening) + prose(closing)
