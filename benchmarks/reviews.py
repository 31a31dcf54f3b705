"""Reviews: calibration, speed, and real tables. Usage: python reviews.py [CORPUS]."""

import itertools
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_srm as srm
from bayes_srm import models


def real(folder):
    rows = {}
    for entry in json.loads((Path(folder) / "inspections.json").read_text(encoding="utf-8")):
        if (total := entry["true_total"]) is not None:
            table = np.array(next(x for x in entry.values() if isinstance(x, list)))
            data = srm.Inspection(table[table.any(axis=1)])
            lower, upper = srm.fit(models.Reviewers(), data, random_seed=1).interval("N")
            rows[entry["name"]] = (
                int(data.end),
                data.n_found,
                total,
                lower,
                upper,
                lower <= total <= upper,
            )
    columns = ["reviewers", "found", "total", "lower", "upper", "covers"]
    print(pd.DataFrame.from_dict(rows, orient="index", columns=columns).to_string())


def calibration(count=50):
    rng, rows = np.random.default_rng(1), []
    fitted = {"default": models.Reviewers(), "fault_spread=0": models.Reviewers(fault_spread=0)}
    for spread, reviewers, _ in itertools.product((0, 1), (2, 5), range(count)):
        truth = {"N": 40, "p": 0.3, "reviewer_spread": 0.5, "fault_spread": spread}
        data = models.Reviewers().simulate(truth, reviewers=reviewers, random_seed=rng)
        for name, model in fitted.items():
            lower, upper = srm.fit(model, data, draws=500, random_seed=rng).interval("N")
            rows.append((spread, reviewers, name, lower <= 40 <= upper, upper - lower))
    table = pd.DataFrame(
        rows, columns=["true fault_spread", "reviewers", "model", "covers", "width"]
    )
    print(f"95% intervals for N = 40, on {count} simulated reviews each")
    print(table.groupby(list(table.columns[:3])).agg({"covers": "mean", "width": "median"}))


def speed():
    truth = {"N": 210, "p": 0.2, "reviewer_spread": 0.5, "fault_spread": 1}
    data = models.Reviewers().simulate(truth, reviewers=20, random_seed=1)
    began = time.perf_counter()
    fit = srm.fit(models.Reviewers(), data, random_seed=1)
    fitted = time.perf_counter()
    fit.summary()
    print(
        f"{data}: {fitted - began:.1f} s to fit, {time.perf_counter() - fitted:.1f} s for the "
        "MLE's table"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if len(sys.argv) > 1:
        real(sys.argv[1])
    else:
        speed()
        calibration()
