import html
import os
import re
import shutil
import subprocess

import pytest

import bayes_srm as srm
from bayes_srm import models

from samples import NTDS, QUIET, grid

TITLE = "<script>document.title = 'ran'</script> & $x^$ {{ 7 * 7 }}"
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    data = NTDS.relabelled(unit="<i>$\\day{", source="<img src=x>")
    srm.report(
        grid(models.JelinskiMoranda(), data, seed=77), path, title=TITLE, reliability=0.9, mission=5
    )
    return path


def test_contents_and_their_order(path):
    page = path.read_text(encoding="utf-8")
    parts = [
        "Not ready",
        "<img",
        "26 to 94",
        "Checks and cautions",
        "seed 77",
        "NegativeBinomial",
        "pymc ",
    ]
    places = [page.index(part) for part in parts[:4]] + [page.rindex(part) for part in parts[4:]]
    assert places[:4] == sorted(places[:4])
    assert min(places[4:]) > places[3]
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))


def test_the_users_text_stays_text(path):
    page = path.read_text(encoding="utf-8")
    assert TITLE in html.unescape(page)
    assert not re.search("<script|<i>|<img src=x", page)


def test_without_a_goal_there_is_no_decision(tmp_path):
    assert srm.report(grid(models.GoelOkumoto(), QUIET, 100), tmp_path / "r.html") is None
    assert "No release goal was set" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_in_a_browser_at_phone_and_desktop_widths(path, tmp_path):
    # The report allows no script, so a page around it does the measuring.
    frames = "".join(f'<iframe src="{path.as_uri()}" width="{w}"></iframe>' for w in (360, 1200))
    (tmp_path / "frame.html").write_text(f"""{frames}<pre id="out"></pre><script>
        onload = () => out.textContent = Array.from(document.querySelectorAll("iframe"), frame => {{
            const page = frame.contentDocument, root = page.documentElement;
            const drawn = Array.from(page.images).filter(image => image.naturalWidth > 0).length;
            return [root.scrollWidth - root.clientWidth, drawn, page.title == "ran"].join();
        }}).join(";")</script>""")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [
        CHROMIUM,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'p'}",
    ]
    command.append((tmp_path / "frame.html").as_uri())
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert '<pre id="out">0,7,false;0,7,false</pre>' in dom
