"""Simulation-based calibration: a right posterior ranks the truth uniformly."""

import functools
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from bayes_srm.inference.bayesian import integration, nuts
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.models.core import protocols
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.model import Model, check_single_record_model
from bayes_srm.models.core.specification import draw_prior
from bayes_srm.numerics.arguments import check_choice
from bayes_srm.numerics.arrays import Seed
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.studies.batches import repeat

if TYPE_CHECKING:
    import pandas as pd

_KEPT = 200  # draws among which the truth is ranked
_THINNING = 5  # of NUTS, so that those draws are nearly independent


def _from_prior(model: Model, rng: np.random.Generator) -> dict[str, Any]:
    p = {name: np.asarray(x[0], float) for name, x in draw_prior(model, 1, rng).items()}
    if (log_total := protocols.log_total(model, NUMPY, p)) is not None:
        p["N"] = np.asarray(rng.poisson(np.exp(log_total)), float)
    return p


def _ranks(model: Model, design: Design, method: str, rng: np.random.Generator) -> dict[str, Any]:
    truth = _from_prior(model, rng)
    data = model.draw_record(truth, design, rng)
    seed = int(rng.integers(2**31))
    if method == "grid":
        draws = integration.sample(model, data, _KEPT, 1, seed).draws
    else:
        draws = nuts.sample(model, data, _KEPT * _THINNING, 1, seed, False, {}).draws
        draws = {name: values[::_THINNING] for name, values in draws.items()}
    ranks = {}
    for name in truth.keys() - model.fixed.keys():
        ranks[name] = np.sum(draws[name] < truth[name]), np.sum(draws[name] == truth[name])
    # Ties, as in N, are broken at random, which makes a right rank exactly uniform on (0, 1).
    return {
        name: (below + rng.random() * (ties + 1)) / (_KEPT + 1)
        for name, (below, ties) in sorted(ranks.items())
    }


def calibrate(
    model: Model,
    *,
    records: int = 500,
    method: str = "grid",
    end: float | None = None,
    ends: Any = None,
    random_seed: Seed = None,
    executor: Executor | None = None,
    batch_size: int = 20,
    progressbar: bool = True,
    **design: Any,
) -> "pd.DataFrame":
    """Check that a model's posterior, priors and simulator agree with each other.

    Each record is simulated from a draw of the priors, and that draw is ranked among the
    posterior's. Give a prior on the fault content: the default one makes very large records.

    Parameters
    ----------
    model : model
    records : int
    method : {"grid", "nuts"}
    end, ends, **design
        As in the model's `simulate`.
    random_seed, executor, batch_size, progressbar
        As in `run`.

    Returns
    -------
    pandas.DataFrame
        A row per parameter: the mean rank, the Kolmogorov-Smirnov distance of the ranks from the
        uniform, and its p-value. `.attrs["ranks"]` holds the ranks, scaled to lie in (0, 1).
    """
    import pandas as pd

    check_single_record_model(model)
    check_choice("method", method, ("grid", "nuts"))
    plan = Design.checked(end, ends, **design)
    seed = as_seed(random_seed)
    # The priors must not depend on the simulated record, so they are filled in from an empty one.
    task = functools.partial(_ranks, model.resolve(plan.empty(model.records)), plan, method)
    ranks = repeat(task, records, seed, executor, batch_size, progressbar)
    rows = {k: (u.mean(), *scipy.stats.kstest(u, "uniform")[:2]) for k, u in ranks.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "distance", "pvalue"])
    table.attrs["ranks"] = ranks.to_dict("list")
    return table
