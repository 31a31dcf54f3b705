"""The posterior by NUTS, on the continuous parameters alone."""

import contextlib
import logging
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from bayes_srm._progress import progress
from bayes_srm.inference.bayesian import compat, integration
from bayes_srm.inference.bayesian.coordinates import sampled_parameters
from bayes_srm.inference.bayesian.options import with_target
from bayes_srm.inference.bayesian.posterior import Posterior, Stream, make_rng
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.marginalization import check_priors, recover_marginalized
from bayes_srm.models.core.specification import stored_name
from bayes_srm.models.wrappers.pooled import Pooled
from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.numerics.search import peaks, whiten
from bayes_srm.records import Record


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    """Silence PyMC. What it would say about the chains is said again by the fit's cautions."""
    from pytensor import config

    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        # PyTensor would also note a stack trace for each node of each rewrite, which takes time.
        with warnings.catch_warnings(), config.change_flags(traceback__limit=0):
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def _survey(model: GenerativeModel, data: Record) -> tuple[dict[str, float], dict[str, Any]]:
    """Where the chains start, before PyMC's jitter, and each coordinate's rough shape.

    Both only set coordinates: a poor survey slows NUTS down but cannot bias it.
    """
    density = integration.density_of(model, data)
    if integration.can_integrate(model):
        points = integration.integrate_density(density, 500).sample(2000, np.random.default_rng(0))
        low, middle, high = np.quantile(points, [0.01, 0.5, 0.99], axis=0)
        x = points[density(points[:200]).argmax()]
        # The turn between the two slopes blunts their contrast, so it is overstated here.
        ratio = ((high - middle) / (middle - low)) ** 0.8
        width = (high - low) / 4.65 / ((ratio + 1 / ratio) / 2)
    else:
        x, value = peaks(density, density.center, density.center - 60, density.center + 60, 3)[0]
        if not np.isfinite(value):
            raise integration.impossible(model)
        middle = x
        ratio = 1.0
        width = np.linalg.norm(whiten(density, x, 0.5, 2.0), axis=1)
    rows = (
        np.c_[middle, width / ratio, width * ratio][: len(density.names)] * density.scale[:, None]
    )
    shapes = {
        k: row for k, row in zip(density.names, rows, strict=True) if k in sampled_parameters(model)
    }
    p, pivoted, _ = density.unfold(x[None])
    pivoted = {name: value for name, value in pivoted.items() if name in shapes}
    start = {
        stored_name(name): p[name].item()
        for name in sampled_parameters(model)
        if name not in pivoted
    }
    return start | {
        f"{stored_name(name)}_pivoted": value.item() for name, value in pivoted.items()
    }, shapes


@ignore_float_errors
def sample(
    model: GenerativeModel | Pooled,
    data: Any,
    draws: int,
    chains: int,
    seed: int,
    progressbar: bool,
    options: dict[str, Any],
) -> Posterior:
    """Draw from the posterior of a model whose priors are filled in."""
    # One core: a pool of processes can hang a script that has no __main__ guard.
    settings: dict[str, Any] = {"nuts_sampler": "pymc", "cores": 1, "tune": 500}
    shapes: dict[str, Any] = {}
    if isinstance(model, GenerativeModel):
        check_priors(model, data)
        if (
            not sampled_parameters(model) and not model.innovations
        ):  # nothing is left for a sampler to do
            return integration.sample(model, data, draws, chains, seed)
        settings["initvals"], shapes = _survey(model, data)
    settings |= with_target(options, model.target_accept)
    own = settings["nuts_sampler"] == "pymc"
    paths = (model.model if isinstance(model, Pooled) else model).innovations
    if (
        own
        and not paths
        and len(shapes) != 1
        and len(data if isinstance(data, Mapping) else ()) <= 30
    ):
        settings.setdefault("init", "jitter+adapt_full")  # parameters trade off against each other
    if not own and "initvals" not in options:
        settings.pop("initvals", None)
    compat.arviz()
    import pymc as pm

    from bayes_srm.inference.bayesian import reparameterize

    if isinstance(model, Pooled):
        graph = reparameterize.pooled(model, data)
    else:
        graph = reparameterize.single(model, data, shapes)
    total = chains * (draws + settings["tune"]) if own else None
    with _hushed(), progress(f"Sampling {model.name}", total, progressbar) as advance:
        if own:
            settings.setdefault("callback", lambda **_: advance())
        idata = pm.sample(
            draws,
            chains=chains,
            model=graph,
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
            **settings,
        )
    found = compat.group(idata, "posterior")
    if any(values.shape[:2] != (chains, draws) for values in found.values()):
        raise KeyboardInterrupt  # PyMC swallows it and returns what it has
    helpers = ("_pivoted", "_standardised", "__")
    names = {stored_name(name): name for name in model.parameters}
    kept = [k for k in found if k in names or not k.endswith(helpers)]
    flat = {names.get(k, k): np.concatenate(found[k]) for k in kept}
    rng = make_rng(None, seed, Stream.SUMMED_OUT)
    size = draws * chains
    if isinstance(model, Pooled):
        values = model.recover_marginalized(flat, data, rng, size)
    else:
        values = recover_marginalized(model, flat, data, rng, size)
    return Posterior(values, chains, "nuts", seed, compat.sampler_stats(idata, chains, draws))
