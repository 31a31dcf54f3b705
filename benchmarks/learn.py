"""Learn the default priors of `srm.forecast`: python learn.py CORPUS. See docs/forecasting.md.

Each cut of each record is fitted once, under broad priors. Another prior then only reweights those
draws, so its forecasts' loss and that loss's gradient are cheap.
"""

import json
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

import bayes_srm as srm
from bayes_srm.models.wandering import learnt
from bayes_srm.results.answers import ensemble_of

import corpus

# Where the search starts, and toward which it is shrunk.
START = {
    "N_alpha": 0.1,
    "b_mu": 0.2, "b_sigma": 1.2, "c_mu": 0.3, "c_sigma": 0.3, "k_mu": 0.1, "k_sigma": 1.2,
    "wander_mu": 0.15, "wander_sigma": 0.3, "calm_share": 0.15, "calm_mu": -1.3, "calm_sigma": 0.8,
    "burstiness_mu": -4.3, "burstiness_sigma": 2.0,
}  # fmt: skip
BROAD = START | {
    "b_sigma": 1.7, "c_sigma": 0.42, "k_sigma": 1.7, "wander_sigma": 0.42, "calm_share": 0.25,
    "calm_sigma": 1.0, "burstiness_sigma": 2.6,
}  # fmt: skip
# How much each kind counts for each prior. Campaigns are few, but are the main case.
SHARES = {
    "any": {"campaign": 0.22, "release": 0.3, "stream": 0.13, "simulated": 0.35},
    "campaign": {"campaign": 0.7, "release": 0.05, "stream": 0.05, "simulated": 0.2},
    "release": {"release": 1.0},
    "stream": {"stream": 1.0},
}
QUANTILES = (0.05, 0.965)  # more failures than foretold is the dearer miss
SHRINKAGE, DRAWS = 0.03, 600
LOGS = np.linspace(-20, 25, 4501)  # the draws' logarithms are rounded to these


class Table(NamedTuple):
    """A row per forecast, and a column per draw in the order of its forecast."""

    places: np.ndarray  # in LOGS, with a first axis for the parameters
    counts: np.ndarray  # log(1 + failures)
    seen: np.ndarray
    kinds: np.ndarray
    families: np.ndarray


def simulated(each=40):
    """Records of a textbook test, so that the priors know those too."""
    model, rng = srm.models.JelinskiMoranda(), np.random.default_rng(2)
    for index in range(8 * each):
        point = {"N": round(np.exp(rng.uniform(3.5, 6))), "phi": np.exp(rng.uniform(-0.3, 1.6))}
        data, share = model.simulate(point, end=1, random_seed=rng), rng.uniform(0.45, 0.8)
        yield corpus.cut(data, share, [min(share + 0.25, 1)], f"simulated {index}", "simulated")


def rows_of(cut):
    warnings.simplefilter("ignore")
    learnt.VALUES["any"] = BROAD
    fit = srm.forecast(cut.past, draws=DRAWS, random_seed=1)
    draws = {k: ensemble_of(fit).draws(k) for k in learnt.priors_of(BROAD)}
    draws["b"] = draws["b"] * fit.model.span
    places = np.searchsorted(LOGS[:-1], np.log(list(draws.values()))).astype(np.int16)
    for horizon, found in zip(cut.horizons, cut.found, strict=True):
        counts = np.log1p(fit.predict(horizon).values.ravel()).astype(np.float32)
        order = counts.argsort(kind="stable")
        yield places[:, order], counts[order], np.log1p(found), cut.kind, cut.family


def listed(cut):
    return list(rows_of(cut))


def tabulate(cuts, pool):
    rows = [row for some in pool.map(listed, cuts, chunksize=20) for row in some]
    places, *rest = map(np.array, zip(*rows, strict=True))
    return Table(places.swapaxes(0, 1), *rest)


def unpack(x):
    """Values from unbounded coordinates about START."""

    def one(name, step):
        if name.endswith("_mu"):
            return START[name] + step * START[name.replace("_mu", "_sigma")]
        if name.endswith("_share"):
            return special.expit(special.logit(START[name]) + step)
        return START[name] * np.exp(step / (2 if name.endswith("_sigma") else 1))

    return {name: float(one(name, step)) for name, step in zip(START, x, strict=True)}


def log_ratios(values):
    """For each parameter, the log of its prior over the broad one, at LOGS."""
    pairs = zip(learnt.priors_of(values).values(), learnt.priors_of(BROAD).values(), strict=True)
    return np.array([a.log_density(np.exp(LOGS)) - b.log_density(np.exp(LOGS)) for a, b in pairs])


def loss(x, table, weights):
    """The pinball loss of the forecasts' quantiles, a little smoothed, and its gradient."""
    ratios = log_ratios(unpack(x)).astype(np.float32)
    shares = special.softmax(sum(map(np.take, ratios, table.places)), axis=1)
    below, steps = shares.cumsum(axis=1)[:, :-1], np.diff(table.counts, axis=1)
    rows, columns = np.nonzero(steps)
    below, steps = below[rows, columns], steps[rows, columns]
    total, slope = SHRINKAGE * x @ x, np.zeros(shares.shape, np.float32)
    for level in QUANTILES:
        short = special.expit((level - below) / 0.008)
        miss = table.seen - table.counts[:, 0] - np.bincount(rows, short * steps, len(shares))
        total += 20 * weights @ (level * miss + 0.04 * np.logaddexp(0, -miss / 0.04))
        pull = 20 * weights * (special.expit(-miss / 0.04) - level)
        slope[rows, columns] -= pull[rows] * short * (1 - short) * steps / 0.008
    slope = slope[:, ::-1].cumsum(axis=1)[:, ::-1]
    slope = (shares * (slope - (slope * shares).sum(axis=1, keepdims=True))).ravel()
    by_place = np.array([np.bincount(p.ravel(), slope, len(LOGS)) for p in table.places])
    changes = [log_ratios(unpack(x + h)) - log_ratios(unpack(x - h)) for h in 1e-5 * np.eye(len(x))]
    return total, np.tensordot(changes, by_place, 2) / 2e-5 + 2 * SHRINKAGE * x


def learn(table, left_out=()):
    """The values for each kind. A large family counts for less than its size."""
    sizes, found = Counter(zip(table.families, table.kinds, strict=True)), {}
    for name, shares in SHARES.items():
        rows = np.isin(table.kinds, list(shares)) & ~np.isin(table.families, left_out)
        some = Table(table.places[:, rows], *(column[rows] for column in table[1:]))
        weights = np.array(
            [sizes[key] ** -0.3 for key in zip(some.families, some.kinds, strict=True)]
        )
        for kind, share in shares.items():
            weights[some.kinds == kind] *= share / weights[some.kinds == kind].sum()
        # The broad priors' draws can stand for no prior that is much broader.
        bounds = [(-1.2, 0.7) if key.endswith("_sigma") else (-1.5, 1.5) for key in START]
        best = optimize.minimize(
            loss,
            np.zeros(len(START)),
            (some, weights),
            jac=True,
            bounds=bounds,
            options={"maxfun": 20},
        )
        found[name] = {key: float(f"{value:.3g}") for key, value in unpack(best.x).items()}
    return found


if __name__ == "__main__":
    cuts = list(corpus.cuts(sys.argv[1]))
    folds = corpus.folds_of(cuts, 5)
    with ProcessPoolExecutor() as pool:
        table = tabulate([*cuts, *simulated()], pool)
        whole, *rest = pool.map(learn, [table] * 6, [(), *folds])
    credits = sorted({entry["credit"] for entry in corpus.entries(sys.argv[1])})
    text = json.dumps({"values": whole, "learnt_from": credits}, indent=1, ensure_ascii=False)
    Path(learnt.__file__).with_suffix(".json").write_text(text + "\n", "utf-8")
    lines = (json.dumps({"families": f, "values": v}) for f, v in zip(folds, rest, strict=True))
    corpus.FOLDS.write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8")
