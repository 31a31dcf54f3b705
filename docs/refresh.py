"""Run the code in the manual, and write its output and pictures back.

Usage: python refresh.py [PAGE ...]. The text block after a Python block is that code's output.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import bayes_srm as srm

DOCS = Path(__file__).parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
_EXAMPLE = re.compile(r"^(```python\n(.*?)^```\n)(\n```text\n.*?^```\n)?", re.DOTALL | re.MULTILINE)


def refreshed(page, folder):
    """The page with today's output. Its code runs in `folder`."""
    names = {"__name__": "manual"}

    def run(example):
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
            exec(compile(example[2], page.name, "exec"), names)
        lines = printed.getvalue().strip("\n").splitlines()
        output = "\n".join(textwrap.fill(line, 104, subsequent_indent="  ") for line in lines)
        return example[1] + (f"\n```text\n{output}\n```\n" if output else "")

    for export in DOCS.glob("*.csv"):
        shutil.copy(export, folder)
    text = page.read_text("utf-8")
    with contextlib.chdir(folder), warnings.catch_warnings(record=True):
        warnings.simplefilter("ignore", srm.FitWarning)
        return _EXAMPLE.sub(run, text)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder:
            page.write_text(refreshed(page, folder), "utf-8")
            for picture in Path(folder).glob("*.png"):
                shutil.copy(picture, DOCS / "images")
