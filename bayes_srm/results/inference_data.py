"""A result as ArviZ's groups, with its predictive records."""

import functools
from abc import ABC, abstractmethod

import numpy as np

from bayes_srm.analysis.forecasts.records import Predictive
from bayes_srm.inference.bayesian import compat
from bayes_srm.inference.bayesian.compat import Container, Dataset, dataset
from bayes_srm.inference.bayesian.posterior import Posterior, Stream, make_rng
from bayes_srm.models.core.specification import Specification, log_priors
from bayes_srm.numerics.arguments import check_integer
from bayes_srm.numerics.arrays import Array, Seed, ignore_float_errors
from bayes_srm.priors.continuous import normal_log_density
from bayes_srm.records import Record


def observed_data(data: Record) -> Dataset:
    """The group that holds the record itself."""
    import xarray as xr

    values = data.observed()
    return xr.Dataset({"record": (("row", "column")[: values.ndim], values)})


@ignore_float_errors
def log_prior_group(model: Specification, posterior: Posterior) -> dict[str, Dataset]:
    """The group "log_prior", if there is a prior. A pool around this one counts as a whole."""
    population = posterior.population
    logs = log_priors(model, posterior.draws) if population is None else {"population": population}
    if population is None:
        paths = {name: posterior.draws[name] for name in model.innovations}
        logs |= {k: normal_log_density(x, 0.0, 1.0).sum(axis=1) for k, x in paths.items()}
    logs = posterior.log_prior or logs
    return (
        {"log_prior": dataset({k: posterior.by_chain(v) for k, v in logs.items()})} if logs else {}
    )


class Groups(ABC):
    """A result that ArviZ can read."""

    random_seed: int
    _counted = "failures"

    @abstractmethod
    def _groups(self) -> dict[str, Dataset]:
        """The groups of `idata`."""

    @abstractmethod
    def _observed_failures(self) -> tuple[Array, Array]:
        """The label of each interval, and the failures in it."""

    @abstractmethod
    def _replicates(self, rng: np.random.Generator) -> Array:
        """Failures per interval, for each draw of the posterior."""

    @abstractmethod
    def _from_prior(self, count: int, rng: np.random.Generator) -> Predictive:
        """The same from the prior."""

    def _copied(self) -> dict[str, Dataset]:
        return {k: v.copy(deep=k == "posterior") for k, v in self._groups().items()}

    @functools.cached_property
    def idata(self) -> Container:
        """The installed ArviZ's container.

        A fit has the groups `posterior`, `sample_stats`, `observed_data`, `log_prior` and
        `log_likelihood`. Each term of the last is conditional on the earlier ones, so `az.loo` on
        it is not true leave-one-out: use `srm.backtest` to judge forecasts.
        """
        return compat.container(self._copied())

    def _with(self, name: str, failures: Array, **groups: Dataset) -> Container:
        import xarray as xr

        labels, seen = self._observed_failures()
        own = self._copied()
        # ArviZ's plots want a match for every observed variable, so the raw record moves aside.
        own["constant_data"] = own["observed_data"]
        own["observed_data"] = xr.Dataset({self._counted: ("interval", seen)}, {"interval": labels})
        own[name] = dataset({self._counted: failures}, "interval", labels)
        return compat.container(own | groups)

    def sample_posterior_predictive(self, random_seed: Seed = None) -> Container:
        """Replicate the record once for each draw of the posterior.

        Parameters
        ----------
        random_seed : int, optional
            Defaults to one derived from the fit's.

        Returns
        -------
        InferenceData or DataTree
            A copy of `idata` with the group `posterior_predictive`. There and in `observed_data`,
            `failures` holds the counts per interval; exact times are grouped into 20.
        """
        failures = self._replicates(
            make_rng(random_seed, self.random_seed, Stream.POSTERIOR_PREDICTIVE)
        )
        sizes = self.idata["posterior"].sizes
        return self._with(
            "posterior_predictive", failures.reshape(sizes["chain"], sizes["draw"], -1)
        )

    def sample_prior_predictive(self, draws: int = 500, random_seed: Seed = None) -> Container:
        """Simulate records of this test's design from the priors.

        Parameters
        ----------
        draws : int
        random_seed : int, optional
            Defaults to one derived from the fit's.

        Returns
        -------
        InferenceData or DataTree
            A copy of `idata` with the groups `prior` and `prior_predictive`, laid out as by
            `sample_posterior_predictive`.
        """
        failures, drawn = self._from_prior(
            check_integer("draws", draws, 1),
            make_rng(random_seed, self.random_seed, Stream.PRIOR_PREDICTIVE),
        )
        labels = self.idata["posterior"].coords.get("member")
        labels = None if labels is None else labels.values
        axis = "" if labels is None else "member"
        prior = dataset({name: values[None] for name, values in drawn.items()}, axis, labels)
        return self._with("prior_predictive", failures[None], prior=prior)
