"""The code in the README, the docs and the examples runs, and says what is claimed."""

import re
import runpy
import sys

import pytest

from samples import ROOT

MANUAL = runpy.run_path(str(ROOT / "docs" / "refresh.py"))
PAGES = MANUAL["PAGES"]


def wording(text):
    """Numbers differ with the libraries' versions, and so do the lines' breaks."""
    return re.findall(r"[A-Za-z]{4,}", re.sub(r"\d+ [A-Z][a-z]+ \d{4}", "", text))


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_code_prints_what_the_page_shows(page, tmp_path):
    """If not, run docs/refresh.py, and read what changed."""
    assert wording(MANUAL["refreshed"](page, tmp_path)) == wording(page.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("demo.py", "26 to 94"),
        ("papers/das.py", "standard error (7) 6.4316"),
        ("papers/hossain.py", "39.326"),
        ("papers/lloyd.py", "Martingale estimator, explicit"),
        ("papers/prasad.py", "-57.22; at the paper's estimate -64.61"),
        ("papers/van_pul.py", "N = 31.2159"),
        ("effort.py", "The best use of 4,000"),
        ("own_model.py", "Faults left in the new module"),
        ("studies/das_tables.py 3", "Table 4"),
        ("studies/lloyd_table.py 2", "736.9"),
        pytest.param("studies/van_pul_tables.py 40", "Table 6", marks=slow),
        pytest.param("pooling.py", "pooled: 95% HDI", marks=slow),
    ],
)
def test_examples(command, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", command.split())
    runpy.run_path(str(ROOT / "examples" / sys.argv[0]), run_name="__main__")
    assert words in capsys.readouterr().out
