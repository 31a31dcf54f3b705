"""Learn the default priors of `Adaptive`, and the weights of `compare`, from a corpus.

Usage: python learn.py CORPUS. It needs the `learn` extra, takes some minutes, and rewrites the
package's learnt.json and, for cross-validation, folds.json. The likelihood and the forecasts are
the package's own formulas, run on JAX for their gradients.
"""

import json
import sys
from collections import Counter
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import optax

import bayes_srm as srm
from bayes_srm import models, priors
from bayes_srm.analysis.trend import laplace
from bayes_srm.models.wandering import dynamics, learnt, paths
from bayes_srm.models.wandering.adaptive_outlook import EDGES, WIDTHS
from bayes_srm.numerics.backend import Backend
from bayes_srm.priors.continuous import SkewStudentT

import corpus
import records

FOLDS, STEPS, BATCH, PARTICLES, FUTURES, AHEAD = 5, 400, 32, 192, 2, 23
# The loss is the pinball loss of these quantiles of log(1 + count), for a forecast that is shorter
# than the record and for a longer one. Families differ most in their far future, so a fit to few is
# too sure there, and the outer quantiles make up for it.
LEVELS = np.array([[0.07, 0.25, 0.5, 0.75, 0.93], [0.04, 0.25, 0.5, 0.75, 0.96]])
LEVEL_WEIGHTS = np.array([16, 3, 3, 3, 16])
SIMULATED = {"textbook": 0.35, "growing": 0.08}  # their shares of the loss
ENDLESS = 60  # the price of leaving the faults left unbounded in a test that is clearly fading
PULL = 0.004  # toward the start

LOG, SAME, SHARE = (jnp.log, jnp.exp), (lambda x: x,) * 2, (jax.scipy.special.logit, jax.nn.sigmoid)
NEGATIVE = (lambda x: SHARE[0](-x), lambda x: -SHARE[1](x))
START = {
    "fade_mu": (0.8, SAME),
    "fade_sigma": (1.5, LOG),
    "wander_mean": (1.0, LOG),
    "burstiness_mu": (-1.5, SAME),
    "burstiness_sigma": (3.0, LOG),
    "youth": (0.35, LOG),
    "first_slope": (0.5, SAME),
    "first_slope_sd": (5.0, LOG),
    "last_slope": (-0.6, NEGATIVE),
    "slope_sd": (0.8, LOG),
    "slope_reversion": (1.7, LOG),
    "swing_sd": (0.6, LOG),
    "swing_reversion": (5.0, LOG),
    "tail": (15.0, LOG),
    "drag": (0.2, LOG),
    "steady_mu": (1.0, SAME),
    "steady_sigma": (1.0, LOG),
    "steady_log_odds": (-2.0, SAME),
    "steady_most": (0.8, SHARE),
}


class Jax(Backend):
    def __init__(self):
        super().__init__(jnp, jax.scipy.special)

    def softplus(self, x):
        return jax.nn.softplus(x)

    def scan(self, step, state, cells):
        last, outputs = jax.lax.scan(
            lambda before, cell: tuple(map(tuple, step(before, cell))),
            tuple(state),
            [jnp.moveaxis(x, -1, 0)[..., None] for x in cells],
        )
        return last, [jnp.moveaxis(x[..., 0], 0, -1) for x in outputs]


XP = Jax()


def simulated():
    """Records on which a plain exponential is right, so that the mixture learns to see them."""
    rng, model = np.random.default_rng(0), models.JelinskiMoranda()
    for _ in range(60):
        truth = {"N": rng.choice([50, 200]), "phi": rng.uniform(1, 3)}
        data = model.simulate(truth, end=1, random_seed=rng)
        yield from (corpus.cut(data, s, [s + 0.25], "textbook", "") for s in (0.5, 0.75))
        means = np.exp(rng.uniform(1, 4) * np.arange(13) / 12)
        data = srm.FailureCounts(rng.poisson(rng.choice([100, 400]) * means / means.sum()))
        yield corpus.cut(data, 12 / 13, [1], "growing", "")


def from_pysrat():
    for name, data in records.real_records().items():
        if isinstance(data, srm.FailureCounts):
            data = srm.FailureCounts(data.counts, data.ends)  # without its effort
        yield from corpus.cuts_of(data, records.family(name), "campaign", 10)


def packed(one):
    """A cut as arrays of one size. Cells past the record's last are not used."""
    bins = models.Adaptive().resolve(one.past).summarize(one.past, running=True)
    spare, pairs = (0, dynamics.CELLS - len(bins.ends)), (0, 2 - len(one.found))
    used = np.pad(np.ones(len(bins.ends)), spare)
    cells = [np.pad(x, spare, "edge") for x in (bins.weights, bins.starts, bins.widths)]
    asked = (np.divide(one.horizons, one.past.end), one.found, np.ones(len(one.found)))
    fading = one.kind == "campaign" and laplace(one.past) < -2
    return [*cells, used, *(np.pad(x, pairs) for x in asked), fading]


def forecast(c, p, noise, counts, starts, widths, used, horizons):
    """Each particle's log-likelihood, and the mean counts of its futures at the horizons."""
    middles = starts + widths / 2
    steps = dynamics.Steps.over(XP, c, p, starts, widths, jnp.append(0.0, middles[:-1]))
    belief, found = dynamics.run(XP, dynamics.Belief.at_first(c, p), steps, counts, used)
    ahead, lengths = 1 + EDGES[:AHEAD], WIDTHS[:AHEAD]
    since = jnp.append(middles[-1], (ahead + lengths / 2)[:-1])
    steps = dynamics.Steps.over(XP, c, p, ahead, lengths, since)
    logs = paths.forward(XP, belief.draw(XP, noise[4:, ..., 0, None]), steps, noise)
    shares = jnp.clip((horizons[:, None] - EDGES[:AHEAD]) / lengths, 0, 1)
    means = jnp.einsum("hk,fpk->hfp", shares, jnp.exp(jnp.minimum(logs, 25)))
    return jnp.nan_to_num(found.log_chance.sum(-1), nan=-1e9, posinf=-1e9), jnp.nan_to_num(means)


def quantiles(means, weights, levels):
    """Of log(1 + count), with the Poisson noise smoothed so that they have gradients."""
    centers, spreads = jnp.log1p(means), jnp.sqrt(means / (1 + means) ** 2 + 0.01)

    def below(q, centers=centers, spreads=spreads, weights=weights):
        steps = jax.nn.sigmoid(1.7 * (q[..., None] - centers[:, None]) / spreads[:, None])
        return steps @ weights

    held, q = jax.lax.stop_gradient((centers, spreads, weights)), jnp.full(levels.shape, 5.0)
    for step in 4 / 2.0 ** np.arange(9):
        q += jnp.where(below(q, *held) < levels, step, -step)
    density = (below(q + 0.15, *held) - below(q - 0.15, *held)) / 0.3 + 0.01
    return jnp.maximum(q - (below(q) - jax.lax.stop_gradient(below(q))) / density, 0)


def loss(v, standard, noise, *one):
    c, few = dynamics.Constants(*(v[name] for name in dynamics.Constants._fields)), PARTICLES // 3
    wandering = {
        "fade": v["fade_mu"] + v["fade_sigma"] * standard[0],
        "wander": v["wander_mean"] * standard[1],
        "burstiness": jnp.exp(v["burstiness_mu"] + v["burstiness_sigma"] * standard[2]),
    }
    steady = {
        "fade": v["steady_mu"] + v["steady_sigma"] * standard[3, :few],
        "wander": 0.0,
        "burstiness": 0.0,
    }
    first, means = forecast(c, wandering, noise, *one[:5])
    second, others = forecast(c, steady, noise[:, :, :few], *one[:5])
    evidence = jax.nn.logsumexp(second) - jax.nn.logsumexp(first) + np.log(PARTICLES / few)
    share = v["steady_most"] * jax.nn.sigmoid(evidence + v["steady_log_odds"])
    weights = jnp.append((1 - share) * jax.nn.softmax(first), share * jax.nn.softmax(second))
    means = jnp.concatenate([means, others], axis=-1).reshape(2, -1)
    found, asked, fading = one[5:]
    levels = jnp.where(one[4][:, None] < 0.75, *LEVELS)
    forecasts = quantiles(means, jnp.tile(weights, FUTURES) / FUTURES, levels)
    miss = jnp.log1p(found)[:, None] - forecasts
    error = (levels * miss + 0.1 * jax.nn.softplus(-miss / 0.1)) @ LEVEL_WEIGHTS @ asked / 2
    endless = weights @ jax.nn.sigmoid(-jnp.append(wandering["fade"], steady["fade"]) / 0.1)
    return error + fading * ENDLESS * jnp.maximum(endless - 0.09, 0)


def natural(free):
    return {name: START[name][1][1](value) for name, value in free.items()}


FIRST = {name: to(jnp.float32(value)) for name, (value, (to, _)) in START.items()}
OPTIMIZER = optax.chain(
    optax.clip_by_global_norm(3), optax.adam(optax.cosine_decay_schedule(0.05, STEPS, 0.03))
)
STANDARD = [
    SkewStudentT(*learnt.FADE_TAILS, 0, 1),
    priors.Gamma(learnt.WANDER_SHAPE, learnt.WANDER_SHAPE),
    priors.Normal(0, 1),
    SkewStudentT(*learnt.STEADY_TAILS, 0, 1),
]


@jax.jit
def improve(free, state, standard, noise, batch):
    def total(free):
        errors = jax.vmap(lambda *one: loss(natural(free), standard, noise, *one))(*batch)
        return errors.mean() + PULL * sum((free[k] - FIRST[k]) ** 2 for k in free)

    changes, state = OPTIMIZER.update(jax.tree.map(jnp.nan_to_num, jax.grad(total)(free)), state)
    return optax.apply_updates(free, changes), state


def learn(cuts, arrays, left_out=()):
    """Large families count for less than their size, since their records are alike."""
    sizes, rng = Counter(one.family for one in cuts), np.random.default_rng(0)
    real = np.array(
        [(one.family not in (*SIMULATED, *left_out)) * sizes[one.family] ** -0.35 for one in cuts]
    )
    chances = real / real.sum() * (1 - sum(SIMULATED.values()))
    chances += [SIMULATED.get(one.family, 0) / sizes[one.family] for one in cuts]
    free, state = FIRST, OPTIMIZER.init(FIRST)
    for _ in range(STEPS):
        shares = rng.uniform(0.001, 0.999, (len(STANDARD), PARTICLES))
        standard = np.array([prior.quantile(u) for prior, u in zip(STANDARD, shares, strict=True)])
        noise = rng.standard_normal((7, FUTURES, PARTICLES, AHEAD))
        rows = rng.choice(len(cuts), BATCH, p=chances)
        free, state = improve(free, state, standard[..., None], noise, [x[rows] for x in arrays])
    return {name: float(f"{natural(free)[name]:.3g}") for name in START}


if __name__ == "__main__":
    real = [*corpus.cuts(sys.argv[1]), *from_pysrat()]
    cuts = [*real, *(one for one in simulated() if one.past.n_found >= 10)]
    arrays = [np.array(x, np.float32) for x in zip(*map(packed, cuts), strict=True)]
    credits = sorted({records.CREDIT, *(entry["credit"] for entry in corpus.entries(sys.argv[1]))})
    contents = {"values": learn(cuts, arrays), "learnt_from": credits}
    print(contents["values"], flush=True)
    Path(learnt.__file__).with_suffix(".json").write_text(json.dumps(contents, indent=1) + "\n")
    folds = [
        {"families": f, "values": learn(cuts, arrays, f)} for f in corpus.folds_of(real, FOLDS)
    ]
    corpus.FOLDS.write_text("[\n" + ",\n".join(map(json.dumps, folds)) + "\n]\n")
