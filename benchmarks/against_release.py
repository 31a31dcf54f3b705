"""Speed beside an earlier commit, in one run. Usage: python against_release.py [COMMIT]."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_srm as srm
from bayes_srm import models

ROOT = Path(__file__).parents[1]
NAMES = ("ntds", "musa_project_1", "abdel_ghaly", "command_control")


def export(path, rows):
    rng, start = np.random.default_rng(1), np.datetime64("2020-01-01T00:00")
    created = pd.Series(start + np.sort(rng.integers(0, 1000 * 1440, rows)))
    table = {
        "Summary": [f"Something is wrong, number {i}" for i in range(rows)],
        "Issue key": [f"P-{i}" for i in range(rows)],
        "Issue Type": rng.choice(["Bug", "Task"], rows, p=[0.8, 0.2]),
        "Status": "Closed",
        "Resolution": rng.choice(["Fixed", "Duplicate"], rows, p=[0.9, 0.1]),
        "Created": created.dt.strftime("%d/%b/%y %I:%M %p"),
        "Resolved": (created + pd.Timedelta(days=3)).dt.strftime("%d/%b/%y %I:%M %p"),
    }
    pd.DataFrame(table).to_csv(path, index=False)


def measure(folder):
    warnings.simplefilter("ignore")
    records, quietly = (
        [srm.datasets.load(name) for name in NAMES],
        {"random_seed": 1, "progressbar": False},
    )
    jm = models.JelinskiMoranda()
    works = {
        "the default and one forecast, 4 records": lambda: [
            getattr(srm, "forecast", srm.compare)(d, **quietly).predict(d.end / 4) for d in records
        ],
        "read 200,000 tracker rows": lambda: srm.read(folder / "jira.csv", verbose=False),
        "pandas.read_csv of them": lambda: pd.read_csv(folder / "jira.csv"),
        "NUTS, Jelinski-Moranda": lambda: srm.fit(jm, records[0], **quietly),
        "100 fits on the grid": lambda: [
            srm.fit(jm, records[0], method="grid", **quietly) for _ in range(100)
        ],
        "400 MLEs": lambda: [srm.mle(models.GoelOkumoto(), d) for d in records * 100],
    }
    for name, work in works.items():
        runs = []
        for _ in range(4):  # the first loads the libraries
            began = time.perf_counter()
            work()
            runs.append(time.perf_counter() - began)
        print(f"{name}\t{min(runs[1:])}")


def main(commit="83b2bd8"):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "bayes_srm"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        export(Path(folder) / "jira.csv", 200_000)
        seconds = {}
        for name, home in [(commit, folder), ("now", ROOT)]:
            command, where = (
                [sys.executable, __file__, "--measure", folder],
                {"PYTHONPATH": str(home)},
            )
            lines = subprocess.check_output(command, env=os.environ | where, text=True).splitlines()
            seconds[name] = {key: float(x) for key, x in (line.split("\t") for line in lines)}
    table = pd.DataFrame(seconds)
    print(table.assign(times_faster=table[commit] / table["now"]).round(2).to_string())


if __name__ == "__main__":
    if "--measure" in sys.argv:
        measure(Path(sys.argv[2]))
    else:
        main(*sys.argv[1:])
