"""Bias, error and coverage over many simulated records."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_srm.inference.bayesian import integration
from bayes_srm.inference.bayesian.credible import credible_interval, median
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.inference.frequentist.mle import MLE
from bayes_srm.models.core.model import Model, check_single_record_model
from bayes_srm.numerics.arguments import check_choice
from bayes_srm.numerics.arrays import Array, Seed
from bayes_srm.records import Record
from bayes_srm.studies.batches import repeat

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("wald", "wilks", "bootstrap", "studentized", "credible")


def _column(method: str, level: float, end: str) -> str:
    return f"{method}_{level:g}_{end}"


def _mean(values: Array) -> tuple[float, float]:
    """A mean and its Monte Carlo error."""
    if len(values) < 2:
        return np.nan, np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Study:
    """The outcome of `run`. Columns that end in `_mcse` are Monte Carlo standard errors.

    Attributes
    ----------
    records : pandas.DataFrame
        A row per simulated record: its estimates, standard error and intervals.
    random_seed : int
    """

    records: "pd.DataFrame"
    quantity: str
    truth: float
    methods: tuple[str, ...]
    levels: tuple[float, ...]
    kind: str
    side: str
    random_seed: int

    def where(self, keep: Any) -> "Study":
        """The study of those records that a boolean mask keeps."""
        return dataclasses.replace(self, records=self.records[keep])

    @functools.cached_property
    def estimates(self) -> "pd.DataFrame":
        """A row per estimator: the share that is infinite and, of the rest, bias and error."""
        import pandas as pd

        rows = {}
        for name in (name for name in ("mle", "posterior_median") if name in self.records):
            values = self.records[name].to_numpy(float)
            errors = values[np.isfinite(values)] - self.truth
            bias, bias_error = _mean(errors)
            square, square_error = _mean(errors**2)
            rmse = np.sqrt(square)
            rows[name] = (
                *_mean(np.isinf(values)),
                *(self.truth + bias, bias, bias_error),
                *(bias_error * np.sqrt(len(errors)), rmse, square_error / (2 * rmse or np.inf)),
            )
        columns = [
            "infinite",
            "infinite_mcse",
            "mean",
            "bias",
            "bias_mcse",
            "sd",
            "rmse",
            "rmse_mcse",
        ]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns)

    @functools.cached_property
    def table(self) -> "pd.DataFrame":
        """A row per method, and per level if there are several.

        `records` counts those for which the interval exists: Wald's and the bootstrap need a
        finite MLE. `missed_under` is the share of intervals that lie wholly below the truth.
        `unbounded` is the share with no upper end, which is why `width` is a median.
        """
        import pandas as pd

        rows = {}
        for method, level in itertools.product(self.methods, self.levels):
            ends = self.records[[_column(method, level, end) for end in ("lower", "upper")]]
            lower, upper = ends.dropna().to_numpy(float).T
            under = upper < self.truth
            over = lower > self.truth
            width = error = np.nan
            if len(lower):
                spread = min(0.5, 0.5 / np.sqrt(len(lower)))  # one deviation of the median's rank
                shares = [0.5 - spread, 0.5, 0.5 + spread]
                low, width, high = np.quantile(upper - lower, shares, method="inverted_cdf")
                error = (high - low) / 2 if np.isfinite(high) else np.nan
            misses = (_mean(flags)[0] for flags in (under, over))
            key = method if len(self.levels) == 1 else (method, level)
            rows[key] = (
                len(lower),
                *_mean(~under & ~over),
                *misses,
                width,
                error,
                _mean(np.isinf(upper))[0],
            )
        columns = ["records", "coverage", "coverage_mcse", "missed_under", "missed_over"]
        columns += ["width", "width_mcse", "unbounded"]
        return pd.DataFrame(rows.values(), pd.Index(list(rows)), columns)

    def __repr__(self) -> str:
        levels = ", ".join(f"{level * 100:g}%" for level in self.levels)
        sides = "two-sided" if self.side == "both" else f"one-sided ({self.side})"
        title = (
            f"{len(self.records):,} records with {self.quantity} = {self.truth:g}; {levels} "
            f"{sides} intervals, the credible one {self.kind.upper()}; seed {self.random_seed}"
        )
        tables = (t.to_string(float_format="{:.4g}".format) for t in (self.estimates, self.table))
        return "\n\n".join([title, *tables])


@dataclasses.dataclass(frozen=True)
class _Analysis:
    """What is done with each record."""

    model: Model
    generator: Callable[..., Record]
    plan: Study
    integer: bool
    draws: int
    replicates: int
    statistics: Mapping[str, Callable[[MLE], float]]

    def __call__(self, rng: np.random.Generator) -> dict[str, Any]:
        plan = self.plan
        name = self.plan.quantity
        data = self.generator(rng)
        model = self.model.resolve(data)
        seeds = rng.integers(2**62, size=2).tolist()
        mle = MLE(model, data, self.integer)
        row = {"found": data.n_found, "mle": mle.params[name], "se": mle.se[name]}
        row |= {label: statistic(mle) for label, statistic in self.statistics.items()}
        if "credible" in plan.methods:
            draws = integration.sample(model, data, self.draws, 1, seeds[0]).draws[name]
            row["posterior_median"] = median(draws)
        boot = None
        if mle.finite and {"bootstrap", "studentized"} & set(plan.methods):
            boot = mle.bootstrap(self.replicates, seeds[1])
        for method, level in itertools.product(plan.methods, plan.levels):
            ends: Any = (np.nan, np.nan)
            if method == "credible" and plan.side == "both":
                ends = credible_interval(draws, level, plan.kind)
            elif method == "credible":
                ends = np.quantile(draws, mle.tails(level, plan.side), method="inverted_cdf")
                ends = mle.confine(name, ends, level, plan.side, "ETI")
            elif method == "wilks" or (method == "wald" and mle.finite):
                ends = mle.interval(name, level, method, side=plan.side)
            elif boot is not None:
                kind = "percentile" if method == "bootstrap" else method
                ends = boot.interval(name, level, kind, side=plan.side)
            row[_column(method, level, "lower")], row[_column(method, level, "upper")] = ends
        return row


def _simulate(model: Model, params: Any, design: Any, rng: np.random.Generator) -> Record:
    return model.simulate(params, random_seed=rng, **design)


def run(
    model: Model,
    params: Mapping[str, float],
    *,
    records: int = 1000,
    quantity: str | None = None,
    methods: Sequence[str] = ("wald", "wilks", "credible"),
    level: float | Sequence[float] = 0.95,
    side: str = "both",
    kind: str = "hdi",
    integer: bool = True,
    generator: Callable[[np.random.Generator], Record] | None = None,
    statistics: Mapping[str, Callable[[MLE], float]] | None = None,
    draws: int = 2000,
    replicates: int = 500,
    random_seed: Seed = None,
    executor: Executor | None = None,
    batch_size: int = 100,
    progressbar: bool = True,
    **design: Any,
) -> Study:
    """Simulate many records, and see how the estimates and intervals of one parameter fare.

    Parameters
    ----------
    model : model
        The model to fit. Its posterior comes from the grid.
    params : mapping
        The true parameters.
    records : int
    quantity : str, optional
        The parameter to study. Defaults to the fault content, N or a.
    methods : sequence of {"wald", "wilks", "bootstrap", "studentized", "credible"}
    level : float or sequence of float
    side : {"both", "upper", "lower"}
    kind : {"hdi", "eti"}
        Of two-sided credible intervals.
    integer : bool
        Whether the MLE of N is a whole number.
    generator : callable, optional
        Makes a record from a NumPy generator, in place of the model's own simulator. `params` then
        need only hold the truth of `quantity`.
    statistics : mapping, optional
        Further columns of `Study.records`, each a function of the record's `MLE`.
    draws, replicates : int
        Posterior draws and bootstrap replicates per record.
    random_seed : int, optional
        The same seed gives the same table however the work is split.
    executor : concurrent.futures.Executor, optional
        Runs the batches, such as a process pool or Dask's `client.get_executor()`.
    batch_size : int
    progressbar : bool
    **design
        `end` or `ends`, and whatever else the model's `simulate` takes.

    Returns
    -------
    Study
    """
    check_single_record_model(model)
    quantity = quantity or model.scale_parameter or ""
    check_choice("quantity", quantity, params)
    methods = (methods,) if isinstance(methods, str) else tuple(methods)
    for method in methods:
        check_choice("method", method, _METHODS)
    if generator is not None and design:
        raise ValueError(f"The generator sets the design. Leave out {', '.join(design)}.")
    generator = generator or functools.partial(_simulate, model, dict(params), design)
    levels = tuple(np.atleast_1d(level).tolist())
    seed = as_seed(random_seed)
    kind = kind if side == "both" else "eti"
    plan = Study(None, quantity, params[quantity], methods, levels, kind, side, seed)
    task = _Analysis(model, generator, plan, integer, draws, replicates, statistics or {})
    table = repeat(task, records, seed, executor, batch_size, progressbar)
    return dataclasses.replace(plan, records=table)
