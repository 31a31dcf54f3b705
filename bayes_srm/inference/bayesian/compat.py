"""The one place that knows how PyMC 5 with ArviZ 0.x differs from PyMC 6 with ArviZ 1.x."""

import functools
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayes_srm.models.core.specification import stored_name
from bayes_srm.numerics.arrays import Array

if TYPE_CHECKING:
    import arviz as az
    import xarray as xr

Container: TypeAlias = "az.InferenceData | xr.DataTree"
Dataset: TypeAlias = "xr.Dataset"


@functools.cache
def arviz() -> Any:
    """ArviZ, without the notice about its own future that 0.x gives on import."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def dataset(
    arrays: Mapping[str, Array], last: str = "", labels: ArrayLike | None = None
) -> Dataset:
    """Arrays by chain and draw as a Dataset. Then come any axis `last`, and a path's cells."""
    import xarray as xr

    chains, draws = next(iter(arrays.values())).shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    if labels is not None:
        coords[last] = np.asarray(labels)
    dims = ("chain", "draw", *filter(None, [last]), "cell")
    return xr.Dataset({stored_name(k): (dims[: v.ndim], v) for k, v in arrays.items()}, coords)


def container(groups: Mapping[str, Dataset]) -> Container:
    """Datasets as the installed ArviZ's container."""
    import xarray as xr

    if arviz().__version__.startswith("0."):
        return arviz().InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def sampler_stats(idata: Container, chains: int, draws: int) -> dict[str, Array]:
    """The statistics that a sampler gives for each draw, which always include "diverging"."""
    stats = group(idata, "sample_stats") if hasattr(idata, "sample_stats") else {}
    kept = {k: v for k, v in stats.items() if v.shape == (chains, draws) and v.dtype.kind in "bif"}
    # With several step methods, each has its own.
    flags = stats.get("diverging", np.zeros((chains, draws), bool))
    return kept | {"diverging": np.asarray(flags.reshape(chains, draws, -1).any(axis=-1))}


def group(idata: Container, name: str) -> dict[str, Array]:
    """The variables of one group, as arrays."""
    return {str(key): np.asarray(value) for key, value in idata[name].data_vars.items()}


def hdi(values: Array, level: float) -> Array:
    """The highest-density interval. The level's keyword and its default differ, so go by place."""
    return np.asarray(arviz().hdi(values.ravel(), level))


def ess_and_rhat(by_chain: Array) -> tuple[float, float]:
    """Bulk ESS and R-hat. A single chain is judged by its halves."""
    values = np.minimum(by_chain.astype(float), 1e100)  # both go by rank, which this keeps
    if values.shape[1] < 8:
        return float(values.size), np.nan
    halves = values[0, : values.size // 2 * 2].reshape(2, -1) if len(values) == 1 else values
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about nearly constant draws, such as N with none left
        return float(arviz().ess(values)), float(arviz().rhat(halves))
