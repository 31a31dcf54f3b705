"""The code in the README, the docs and the examples runs, and says what is claimed."""

import re
import runpy
import shutil
import sys

import pytest

from samples import INPUTS, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_code_blocks_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(INPUTS / "jira.csv", "bugs.csv")
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": __name__})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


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
        ("figures.py .", ""),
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
    assert words or len(list(tmp_path.glob("*.png"))) == 2
