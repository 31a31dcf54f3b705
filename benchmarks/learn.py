"""Learn the default priors: python learn.py CORPUS [failures] [fixes]. See docs/forecasting.md.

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
from unittest import mock

import numpy as np
from scipy import optimize, special

import bayes_srm as srm
from bayes_srm.models.fixing import learnt as learnt_fixing
from bayes_srm.models.wandering import learnt
from bayes_srm.results.base import forecaster_of

import corpus

# Where each search starts, and toward which it is shrunk.
FAILURES = {
    "N_alpha": 0.1,
    "b_mu": 0.2, "b_sigma": 1.2, "c_mu": 0.3, "c_sigma": 0.3, "k_mu": 0.1, "k_sigma": 1.2,
    "wander_mu": 0.15, "wander_sigma": 0.3, "calm_share": 0.15, "calm_mu": -1.3, "calm_sigma": 0.8,
    "burstiness_mu": -4.3, "burstiness_sigma": 2.0,
}  # fmt: skip
FIXES = {
    "at_once_mu": -1.0, "at_once_sigma": 1.1, "young_mu": -2.3, "young_sigma": 1.0,
    "old_mu": -4.2, "old_sigma": 1.1, "memory_mu": 2.3, "memory_sigma": 0.8,
    "burstiness_mu": -1.0, "burstiness_sigma": 0.9, "sweeps_mu": -5.0, "sweeps_sigma": 1.1,
}  # fmt: skip
DRAWS = 600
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
    model = srm.models.JelinskiMoranda()
    rng = np.random.default_rng(2)
    for index in range(8 * each):
        point = {"N": round(np.exp(rng.uniform(3.5, 6))), "phi": np.exp(rng.uniform(-0.3, 1.6))}
        data = model.simulate(point, end=1, random_seed=rng)
        share = rng.uniform(0.45, 0.8)
        yield corpus.cut(data, share, [min(share + 0.25, 1)], f"simulated {index}", "simulated")


def failures(cut):
    """The draws of the parameters, and the forecasts."""
    fit = srm.forecast(cut.past, draws=DRAWS, random_seed=1)
    draws = forecaster_of(fit).primary.posterior.draws
    return draws | {"b": draws["b"] * fit.model.span}, fit.predict(cut.horizons)


def fixes(cut):
    fit = corpus.forecast(cut.past, cut.family, DRAWS)
    return forecaster_of(fit).fixing.posterior.draws, fit.backlog(cut.horizons)


class Job(NamedTuple):
    module: str  # that holds the learnt values
    start: dict
    shares: dict  # for each prior, how much each kind counts
    quantiles: tuple
    shrinkage: float
    run: object

    @property
    def learnt(self):
        return sys.modules[self.module]

    @property
    def broad(self):
        return {
            k: v * (1.4 if k.endswith(("_sigma", "_share")) else 1) for k, v in self.start.items()
        }


JOBS = {
    "failures": Job(
        learnt.__name__,
        FAILURES,
        {  # Campaigns are few, but are the main case.
            "any": {"campaign": 0.25, "release": 0.28, "stream": 0.17, "simulated": 0.3},
            "campaign": {"campaign": 0.55, "release": 0.13, "stream": 0.2, "simulated": 0.12},
            "release": {"release": 1.0},
            "stream": {"stream": 0.8, "campaign": 0.2},
        },
        (0.05, 0.965),  # more failures than foretold is the dearer miss
        0.012,
        failures,
    ),
    "fixes": Job(
        learnt_fixing.__name__,
        FIXES,
        {"any": {"release": 0.7, "stream": 0.3}},
        (0.05, 0.95),
        0.003,
        fixes,
    ),
}


def rows_of(job, cut):
    warnings.simplefilter("ignore")
    with mock.patch.dict(job.learnt.VALUES, {"any": job.broad}):
        draws, forecasts = job.run(cut)
    logs = np.log([draws[name] for name in job.learnt.priors_of(job.start)])
    places = np.searchsorted(LOGS[:-1], logs).astype(np.int16)
    rows = []
    for counts, seen in zip(np.log1p(np.concatenate(forecasts.values).T), cut.found, strict=True):
        order = counts.argsort(kind="stable")
        rows.append(
            (places[:, order], np.float32(counts[order]), np.log1p(seen), cut.kind, cut.family)
        )
    return rows


def unpack(job, x):
    """Values from unbounded coordinates about the start."""

    def one(name, value, step):
        if name.endswith("_mu"):
            return value + step * job.start[name.replace("_mu", "_sigma")]
        if name.endswith("_share"):
            return special.expit(special.logit(value) + step)
        return value * np.exp(step / (2 if name.endswith("_sigma") else 1))

    return {k: float(one(k, v, step)) for (k, v), step in zip(job.start.items(), x, strict=True)}


def log_ratios(job, x):
    """For each parameter, the log of its prior over the broad one, at LOGS."""
    ours, broad = (job.learnt.priors_of(v).values() for v in (unpack(job, x), job.broad))
    pairs = zip(ours, broad, strict=True)
    return np.array([a.log_density(np.exp(LOGS)) - b.log_density(np.exp(LOGS)) for a, b in pairs])


def loss(x, job, table, weights):
    """The pinball loss of the forecasts' quantiles, a little smoothed, and its gradient."""
    ratios = log_ratios(job, x).astype(np.float32)
    shares = special.softmax(sum(map(np.take, ratios, table.places)), axis=1)
    below = shares.cumsum(axis=1)[:, :-1]
    steps = np.diff(table.counts, axis=1)
    rows, columns = np.nonzero(steps)
    below = below[rows, columns]
    steps = steps[rows, columns]
    total = job.shrinkage * x @ x
    slope = np.zeros(shares.shape, np.float32)
    for level in job.quantiles:
        short = special.expit((level - below) / 0.008)
        miss = table.seen - table.counts[:, 0] - np.bincount(rows, short * steps, len(shares))
        total += 20 * weights @ (level * miss + 0.04 * np.logaddexp(0, -miss / 0.04))
        pull = 20 * weights * (special.expit(-miss / 0.04) - level)
        slope[rows, columns] -= pull[rows] * short * (1 - short) * steps / 0.008
    slope = slope[:, ::-1].cumsum(axis=1)[:, ::-1]
    slope = (shares * (slope - (slope * shares).sum(axis=1, keepdims=True))).ravel()
    by_place = np.array([np.bincount(p.ravel(), slope, len(LOGS)) for p in table.places])
    changes = [log_ratios(job, x + h) - log_ratios(job, x - h) for h in 1e-5 * np.eye(len(x))]
    return total, np.tensordot(changes, by_place, 2) / 2e-5 + 2 * job.shrinkage * x


def learn(job, table, left_out):
    """The values for each prior. A large family counts for less than its size."""
    sizes = Counter(zip(table.families, table.kinds, strict=True))
    found = {}
    for name, shares in job.shares.items():
        rows = np.isin(table.kinds, list(shares)) & ~np.isin(table.families, left_out)
        some = Table(table.places[:, rows], *(column[rows] for column in table[1:]))
        weights = np.array(
            [sizes[key] ** -0.3 for key in zip(some.families, some.kinds, strict=True)]
        )
        for kind, share in shares.items():
            weights[some.kinds == kind] *= share / weights[some.kinds == kind].sum()
        # The broad priors' draws can stand for no prior that is much broader.
        bounds = [(-1.2, 0.7) if key.endswith("_sigma") else (-1.5, 1.5) for key in job.start]
        start = np.zeros(len(bounds))
        options = {"maxfun": 20}
        best = optimize.minimize(
            loss, start, (job, some, weights), jac=True, bounds=bounds, options=options
        )
        found[name] = {key: float(f"{value:.3g}") for key, value in unpack(job, best.x).items()}
    return found


def main(folder, *names):
    folds = corpus.folds_of(list(corpus.cuts(folder)), 5)
    for name in names or JOBS:
        job = JOBS[name]
        cuts = (
            [*corpus.cuts(folder), *simulated()]
            if name == "failures"
            else list(corpus.backlogs(folder))
        )
        with ProcessPoolExecutor() as pool:
            rows = [
                row
                for some in pool.map(rows_of, [job] * len(cuts), cuts, chunksize=20)
                for row in some
            ]
            places, *rest = map(np.array, zip(*rows, strict=True))
            table = Table(places.swapaxes(0, 1), *rest)
            whole, *others = pool.map(learn, [job] * 6, [table] * 6, [(), *folds])
        used = {one.family for one in cuts}
        credits = sorted(
            {entry["credit"] for entry in corpus.entries(folder) if entry["family"] in used}
        )
        text = json.dumps({"values": whole, "learnt_from": credits}, indent=1, ensure_ascii=False)
        Path(job.learnt.__file__).with_suffix(".json").write_text(text + "\n", "utf-8")
        lines = (
            json.dumps({"families": f, "values": v}) for f, v in zip(folds, others, strict=True)
        )
        corpus.FOLDS[job.learnt].write_text("[\n" + ",\n".join(lines) + "\n]\n", "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
