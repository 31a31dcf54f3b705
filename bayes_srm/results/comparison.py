"""Several models on one record, weighted by how well they forecast."""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from bayes_srm._progress import progress
from bayes_srm.analysis import wording
from bayes_srm.analysis.diagnostics import cautions, reviews
from bayes_srm.analysis.forecasters.base import Ensemble
from bayes_srm.analysis.forecasters.fitted import FittedModel
from bayes_srm.analysis.forecasts import summary
from bayes_srm.analysis.selection import weighting
from bayes_srm.analysis.selection.defaults import suited
from bayes_srm.errors import DataError, warn
from bayes_srm.inference.bayesian.compat import Dataset, dataset
from bayes_srm.inference.bayesian.credible import median
from bayes_srm.inference.bayesian.posterior import as_seed
from bayes_srm.models import by_name
from bayes_srm.models.core.clock import OperationalTimeModel
from bayes_srm.models.core.model import Model
from bayes_srm.models.core.specification import require_model
from bayes_srm.numerics.arguments import check_integer
from bayes_srm.numerics.arrays import Seed, ignore_float_errors
from bayes_srm.records import Record
from bayes_srm.records.base import check_is_record
from bayes_srm.results import display
from bayes_srm.results.answers import OneRecord, ensemble_of
from bayes_srm.results.groups import observed_data
from bayes_srm.results.single import Fit
from bayes_srm.saving import storage

if TYPE_CHECKING:
    import pandas as pd

Models: TypeAlias = Sequence[Model | str] | Mapping[str, Model | str]


class Comparison(OneRecord, display.Shown):
    """A weighted mixture of models, which forecasts and decides as a `Fit` does.

    Made by `srm.compare`.

    Attributes
    ----------
    weights : dict
        By the models' names. They add up to 1; a weight under 1% becomes 0.
    data : record
    random_seed : int
    """

    def __init__(
        self,
        fits: dict[str, Fit],
        weights: dict[str, float],
        scores: dict[str, float | None] | None,
        problems: dict[str, str],
        seed: int,
        references: dict[str, Model] | None = None,
    ) -> None:
        members = {name: ensemble_of(fit).lead for name, fit in fits.items() if weights[name] > 0}
        super().__init__(Ensemble(members, seed, [weights[name] for name in members]))
        self._fits = fits
        self._references = references or {}
        self._known_scores = scores
        self.weights = weights | dict.fromkeys(self._references, 0.0)
        self.data = self._ensemble.data
        self.random_seed = seed
        self._problems = problems

    @functools.cached_property
    def fits(self) -> dict[str, Fit]:
        """The `Fit` of each model that could be fitted, by name."""
        # The references have no part in any answer, so they wait until someone looks.
        draws = self._ensemble.lead.posterior.size // 4
        fits, problems = _fit_each(self._references, self.data, self.random_seed, draws, False)
        self._problems |= problems
        return self._fits | fits

    @functools.cached_property
    def _scores(self) -> dict[str, float | None]:
        if self._known_scores is not None:
            return self._known_scores
        return {name: weighting.score(ensemble_of(fit)) for name, fit in self.fits.items()}

    @functools.cached_property
    @ignore_float_errors
    def table(self) -> "pd.DataFrame":
        """A DataFrame with a row per model, the weightiest first.

        `score` is the mean CRPS of log(1 + count) in forecasts of later data from earlier; lower
        is better. `Wandering` and `Adaptive` have no `aic`, since they are not used without their
        priors.
        `remaining` and `intensity` are posterior medians. `problem` says why a model failed.
        """
        import pandas as pd

        rows: dict[str, dict[str, Any]] = {}
        for name, fit in self.fits.items():
            draws = ensemble_of(fit).lead.posterior.draws
            rows[name] = {
                "weight": self.weights[name],
                "score": self._scores[name],
                "aic": np.nan if isinstance(fit.model, OperationalTimeModel) else fit.mle.aic,
                "remaining": median(draws["remaining"]) if "remaining" in draws else np.nan,
                "intensity": median(draws["intensity"]),
            }
        rows |= {name: {"weight": 0.0} for name in self._problems}
        table = pd.DataFrame.from_dict(rows, orient="index", dtype=float)
        table["problem"] = [self._problems.get(name, "") for name in table.index]
        return table.sort_values("weight", ascending=False, kind="stable")

    def save(self, path: storage.Path) -> None:
        """Write one netCDF file, which `srm.load` and ArviZ both open."""
        members = [ensemble_of(fit).lead for fit in self.fits.values()]
        extra = {
            "weights": {name: self.weights[name] for name in self.fits},
            "scores": self._scores,
            "problems": self._problems,
            "seed": self.random_seed,
        }
        saved = storage.Saved("comparison", self.data, self._saved(members), extra)
        storage.write(path, saved, self._groups())

    def _groups(self) -> dict[str, Dataset]:
        ensemble = self._ensemble
        posterior = self._ensemble.lead.posterior
        places = {id(ensemble_of(fit).lead): i for i, fit in enumerate(self._fits.values())}
        stats = {
            "model": ensemble.combine(lambda member, rows: np.full(len(rows), places[id(member)])),
            "diverging": ensemble.combine(
                lambda m, rows: m.posterior.stats["diverging"].ravel()[rows]
            ),
        }
        draws = {name: ensemble.draws(name) for name in ensemble.names}
        return {
            "posterior": dataset({k: posterior.by_chain(v) for k, v in draws.items()}),
            "sample_stats": dataset({k: posterior.by_chain(v) for k, v in stats.items()}),
            "observed_data": observed_data(self.data),
        }

    def summary(
        self, level: float = 0.95, kind: str = "hdi", mission: float | None = None
    ) -> "pd.DataFrame":
        """The mixture's posterior, laid out as by `Fit.summary`.

        The rows are the quantities that its models share. Several models have no one MLE, so
        those columns are then blank.
        """
        return summary.summary_table(self._ensemble, level, kind, mission)

    def _printout(self) -> display.Printout:
        rows = [["", "weight", "score", "AIC", "faults left", "failure rate"]]
        for name, r in self.table[self.table["problem"] == ""].iterrows():
            aic = "" if np.isnan(r["aic"]) else f"{r['aic']:.1f}"
            score = "" if np.isnan(r["score"]) else f"{r['score']:.3f}"
            medians = [display.number(r[key]) for key in ("remaining", "intensity")]
            rows.append([str(name), f"{r['weight']:.0%}", score, aic, *medians])
        notes = [
            "Score: the error in forecasting later data from earlier (lower is better). Faults "
            f"left and failure rate are posterior medians. Seed {self.random_seed}.",
            *(f"{name} failed: {why}" for name, why in self._problems.items()),
            *display.effort_notes(self._ensemble),
        ]
        if len(self._ensemble.members) == 1 < len(self.weights):
            notes.append(f"All answers are those of {next(iter(self._ensemble.members))}.")
        notes += filter(None, [wording.own_curve(self._ensemble)])
        notes += reviews.notes(self._ensemble.lead)
        if all(score is None for score in self._scores.values()):
            notes.append("The record is too short to score forecasts.")
        return display.Printout(
            f"Comparison of models: {self.data}",
            rows,
            notes,
            self.cautions,
            wording.faults_left(self._ensemble),
        )


def _named(models: Models) -> dict[str, Model]:
    """Models by name. Those of one name are numbered."""
    given = list(models.values()) if isinstance(models, Mapping) else models
    if not isinstance(given, Sequence) or isinstance(given, str) or not given:
        raise TypeError("models must be a list of models, or a dict of them by name.")
    made = [by_name(model) if isinstance(model, str) else model for model in given]
    for model in made:
        require_model(model)
    if isinstance(models, Mapping):
        return dict(zip(map(str, models), made, strict=True))
    totals = Counter(model.name for model in made)
    seen = Counter[str]()
    named = {}
    for model in made:
        seen[model.name] += 1
        named[f"{model.name} {seen[model.name]}" if totals[model.name] > 1 else model.name] = model
    return named


def _fit_each(
    models: Mapping[str, Model],
    data: Record,
    seed: int,
    draws: int,
    progressbar: bool,
    scores: dict[str, float | None] | None = None,
) -> tuple[dict[str, Fit], dict[str, str]]:
    """The fits, and why the others failed. Any `scores` are filled in on the way."""
    fits = {}
    problems = {}
    with progress("Comparing models", len(models), progressbar) as advance:
        for name, model in models.items():
            try:
                member = FittedModel.quickest(model, data, seed, draws)
                if (
                    trouble := cautions.sampling(member.posterior)
                ).failed and member.posterior.size >= 100:
                    raise ArithmeticError(trouble.cautions[0])
                if scores is not None:
                    scores[name] = weighting.score(Ensemble.of(member))
                fits[name] = Fit(member)
            except Exception as error:  # a user's curve may raise anything; the rest go on
                problems[name] = str(error) or type(error).__name__
            advance()
    return fits, problems


def weigh(
    data: Record, models: Models | None, seed: int, progressbar: bool, draws: int = 1000
) -> Comparison:
    """`compare`, without its warnings."""
    check_is_record(data, "compare")
    if models is None:
        model, references = suited(data)
        fit = Fit(FittedModel.quickest(model, data, seed, draws))
        return Comparison({model.name: fit}, {model.name: 1.0}, None, {}, seed, references)
    named = _named(models)
    scores = dict[str, float | None]()
    fits, problems = _fit_each(named, data, seed, draws, progressbar, scores)
    if not fits:
        reasons = " ".join(f"{name}: {why}" for name, why in problems.items())
        raise DataError(f"No model could be fitted. {reasons}")
    weights = weighting.by_score({name: named[name] for name in fits}, scores)
    return Comparison(fits, weights, scores, problems, seed)


def compare(
    data: Record,
    models: Models | None = None,
    *,
    draws: int = 1000,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Comparison:
    """Forecast and decide from several models, each weighted by how well it does on the record.

    By default all answers are those of `forecast`, and other models stand beside it in the table.
    Models that you pass are weighted by how
    well they forecast the next fifth of the record from 40%, 50%, ... 90% of it. One that fails is
    listed with the reason, and the rest go on.

    Parameters
    ----------
    data : record
    models : list or dict of models, optional
        Or their names.
    draws : int
        For each of four chains.
    random_seed : int, optional
    progressbar : bool

    Returns
    -------
    Comparison
    """
    result = weigh(
        data, models, as_seed(random_seed), progressbar, check_integer("draws", draws, 1)
    )
    warn(result.cautions)
    return result
