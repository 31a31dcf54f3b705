"""Bias, error and coverage over many simulated records."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_srm.inference.bayesian import integration
from bayes_srm.inference.bayesian.credible import credible_interval, median
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.inference.frequentist.bootstrap import Bootstrap
from bayes_srm.inference.frequentist.mle import MLE
from bayes_srm.models.core.model import Model, check_single_record_model
from bayes_srm.numerics.arguments import check_choice
from bayes_srm.numerics.arrays import Array, Seed
from bayes_srm.records import Record
from bayes_srm.studies.batches import run_in_batches

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("wald", "wilks", "bootstrap", "studentized", "credible")


def _interval_columns(method: str, level: float) -> tuple[str, str]:
    """The names of the columns of `Study.records` that hold an interval's two ends."""
    return f"{method}_{level:g}_lower", f"{method}_{level:g}_upper"


def _mean_and_mcse(values: Array) -> tuple[float, float]:
    """A mean and its Monte Carlo standard error."""
    if len(values) < 2:
        return np.nan, np.nan
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def _median_and_mcse(values: Array) -> tuple[float, float]:
    """A median and its Monte Carlo standard error, from the order statistics on either side."""
    if len(values) == 0:
        return np.nan, np.nan
    # The standard deviation of the share of the values that lie below the true median.
    share_sd = min(0.5, 0.5 / np.sqrt(len(values)))
    shares = [0.5 - share_sd, 0.5, 0.5 + share_sd]
    below, middle, above = np.quantile(values, shares, method="inverted_cdf")
    mcse = (above - below) / 2 if np.isfinite(above) else np.nan
    return middle, mcse


class _EstimatorSummary(NamedTuple):
    """A row of `Study.estimates`."""

    infinite: float
    infinite_mcse: float
    mean: float
    bias: float
    bias_mcse: float
    sd: float
    rmse: float
    rmse_mcse: float


def _summarize_estimates(estimates: Array, truth: float) -> _EstimatorSummary:
    infinite, infinite_mcse = _mean_and_mcse(np.isinf(estimates))
    errors = estimates[np.isfinite(estimates)] - truth
    bias, bias_mcse = _mean_and_mcse(errors)
    mse, mse_mcse = _mean_and_mcse(errors**2)
    rmse = np.sqrt(mse)
    return _EstimatorSummary(
        infinite=infinite,
        infinite_mcse=infinite_mcse,
        mean=truth + bias,
        bias=bias,
        bias_mcse=bias_mcse,
        sd=bias_mcse * np.sqrt(len(errors)),
        rmse=rmse,
        rmse_mcse=0.0 if rmse == 0 else mse_mcse / (2 * rmse),  # by the delta method
    )


class _IntervalSummary(NamedTuple):
    """A row of `Study.table`."""

    records: int
    coverage: float
    coverage_mcse: float
    missed_under: float
    missed_over: float
    width: float
    width_mcse: float
    unbounded: float


def _summarize_intervals(lower: Array, upper: Array, truth: float) -> _IntervalSummary:
    is_under = upper < truth
    is_over = lower > truth
    coverage, coverage_mcse = _mean_and_mcse(~is_under & ~is_over)
    missed_under, _ = _mean_and_mcse(is_under)
    missed_over, _ = _mean_and_mcse(is_over)
    width, width_mcse = _median_and_mcse(upper - lower)
    unbounded, _ = _mean_and_mcse(np.isinf(upper))
    return _IntervalSummary(
        len(lower), coverage, coverage_mcse, missed_under, missed_over, width, width_mcse, unbounded
    )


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
        for name in ("mle", "posterior_median"):
            if name in self.records:
                rows[name] = _summarize_estimates(self.records[name].to_numpy(float), self.truth)
        return pd.DataFrame.from_dict(rows, orient="index", columns=_EstimatorSummary._fields)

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
            ends = self.records[list(_interval_columns(method, level))]
            lower, upper = ends.dropna().to_numpy(float).T
            key = method if len(self.levels) == 1 else (method, level)
            rows[key] = _summarize_intervals(lower, upper, self.truth)
        index = pd.Index(list(rows))
        return pd.DataFrame(rows.values(), index=index, columns=_IntervalSummary._fields)

    def __repr__(self) -> str:
        levels = ", ".join(f"{level * 100:g}%" for level in self.levels)
        sides = "two-sided" if self.side == "both" else f"one-sided ({self.side})"
        title = (
            f"{len(self.records):,} records with {self.quantity} = {self.truth:g}; {levels} "
            f"{sides} intervals, the credible one {self.kind.upper()}; seed {self.random_seed}"
        )
        sections = [title]
        for table in (self.estimates, self.table):
            sections.append(table.to_string(float_format="{:.4g}".format))
        return "\n\n".join(sections)


@dataclasses.dataclass(frozen=True)
class _Replication:
    """Simulates and analyses one record. It is a class so that a process pool can pickle it."""

    model: Model
    generator: Callable[..., Record]
    settings: Study  # with no records yet
    integer: bool
    draws: int
    replicates: int
    statistics: Mapping[str, Callable[[MLE], float]]

    def __call__(self, rng: np.random.Generator) -> dict[str, Any]:
        """One row of `Study.records`."""
        name = self.settings.quantity
        methods = self.settings.methods
        data = self.generator(rng)
        model = self.model.resolve(data)
        posterior_seed, bootstrap_seed = rng.integers(2**62, size=2).tolist()
        mle = MLE(model, data, self.integer)
        row = {"found": data.n_found, "mle": mle.params[name], "se": mle.se[name]}
        row |= {label: statistic(mle) for label, statistic in self.statistics.items()}
        if "credible" in methods:
            draws = integration.sample(model, data, self.draws, 1, posterior_seed).draws[name]
            row["posterior_median"] = median(draws)
        bootstrap = None
        if mle.finite and ("bootstrap" in methods or "studentized" in methods):
            bootstrap = mle.bootstrap(self.replicates, bootstrap_seed)
        for method, level in itertools.product(methods, self.settings.levels):
            if method == "credible":
                lower, upper = self._credible_interval(mle, draws, level)
            else:
                lower, upper = self._confidence_interval(mle, bootstrap, method, level)
            lower_column, upper_column = _interval_columns(method, level)
            row[lower_column] = lower
            row[upper_column] = upper
        return row

    def _credible_interval(self, mle: MLE, draws: Array, level: float) -> tuple[float, float]:
        side = self.settings.side
        if side == "both":
            return credible_interval(draws, level, self.settings.kind)
        ends = np.quantile(draws, mle.tails(level, side), method="inverted_cdf")
        return mle.confine(self.settings.quantity, ends, level, side, "ETI")

    def _confidence_interval(
        self, mle: MLE, bootstrap: Bootstrap | None, method: str, level: float
    ) -> tuple[float, float]:
        """The interval, or NaNs if the method needs a finite MLE and there is none."""
        name = self.settings.quantity
        side = self.settings.side
        if method == "wilks" or (method == "wald" and mle.finite):
            return mle.interval(name, level, method, side=side)
        if bootstrap is None:
            return np.nan, np.nan
        kind = "percentile" if method == "bootstrap" else method
        return bootstrap.interval(name, level, kind, side=side)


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
        The parameter to study. Defaults to the scale parameter, N or a.
    methods : sequence of {"wald", "wilks", "bootstrap", "studentized", "credible"}
    level : float or sequence of float
    side : {"both", "upper", "lower"}
    kind : {"hdi", "eti"}
        The kind of two-sided credible interval.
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
    settings = Study(
        records=None,
        quantity=quantity,
        truth=params[quantity],
        methods=methods,
        levels=levels,
        kind=kind,
        side=side,
        random_seed=seed,
    )
    task = _Replication(model, generator, settings, integer, draws, replicates, statistics or {})
    table = run_in_batches(task, records, seed, executor, batch_size, progressbar)
    return dataclasses.replace(settings, records=table)
