"""Reviews: calibration, accuracy, speed, and real tables. Usage: python reviews.py [CORPUS]."""

import itertools
import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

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
    rng = np.random.default_rng(1)
    rows = []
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


def exact_log_likelihood(data, N, p, reviewer_spread, fault_spread):
    """On a fine grid of eases, and by importance sampling of the skills."""
    t = int(data.end)
    n = data.n_found
    z = np.arange(-7, 7, 0.4 / max(fault_spread, 1))
    times, faults = np.unique(data.table.sum(axis=1), return_counts=True)
    logits = special.logit(p) + fault_spread * z
    shares = special.log_softmax(-(z**2) / 2)
    contrasts = np.linalg.svd(np.eye(t) - 1 / t)[0][:, : t - 1]

    def joint(x):
        skills = np.atleast_2d(x) @ contrasts.T
        missed = shares + special.log_expit(-logits[:, None] - skills[:, None]).sum(axis=2)
        rows = special.logsumexp(missed[:, None] + np.append(0, times)[:, None] * logits, axis=2)
        prior = stats.norm.logpdf(np.atleast_2d(x), 0, reviewer_spread).sum(axis=1)
        return rows @ np.append(N - n, faults) + skills @ data.table.sum(axis=0) + prior

    def slope(x):
        return optimize.approx_fprime(x, lambda x: -joint(x)[0], 1e-4)

    mode = optimize.minimize(lambda x: -joint(x)[0], np.zeros(t - 1)).x
    bend = optimize.approx_fprime(mode, slope, 1e-3).reshape(t - 1, t - 1)
    proposal = stats.multivariate_t(mode, 3 * np.linalg.inv(bend + bend.T), df=5, seed=1)
    x = proposal.rvs(4000).reshape(4000, -1)
    mean = special.logsumexp(joint(x) - proposal.logpdf(x)) - np.log(len(x))
    return mean + np.log(special.comb(N, n))


def accuracy():
    rng = np.random.default_rng(1)
    rows = []
    for skill, ease, total, reviewers in itertools.product(
        (0.5, 1.5, 3), (0, 1, 3, 8), (30, 200), (2, 5)
    ):
        truth = {"N": total, "p": 0.3, "reviewer_spread": skill, "fault_spread": ease}
        data = models.Reviewers().simulate(truth, reviewers=reviewers, random_seed=rng)
        ours = srm.mle(models.Reviewers(**truth), data).log_likelihood
        rows.append(truth | {"error": abs(ours - exact_log_likelihood(data, **truth))})
    print("The largest error of the log-likelihood at the true parameters, in 4 reviews each")
    table = pd.DataFrame(rows).pivot_table("error", "reviewer_spread", "fault_spread", "max")
    print(table.round(2))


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
        accuracy()
