"""The one place that knows how PyMC 5 with ArviZ 0.x differs from PyMC 6 with ArviZ 1.x."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_srm.numerics.arrays import Array


@functools.cache
def arviz() -> Any:
    """ArviZ, without the notice about its own future that 0.x gives on import."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def container(groups: Mapping[str, Any]) -> Any:
    """Datasets as the installed ArviZ's container."""
    import xarray as xr

    if arviz().__version__.startswith("0."):
        return arviz().InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def group(idata: Any, name: str) -> dict[str, Array]:
    """The variables of one group, as arrays."""
    return {str(key): np.asarray(value) for key, value in idata[name].data_vars.items()}


def hdi(values: Array, level: float) -> Array:
    """The highest-density interval. The level's keyword and its default differ, so go by place."""
    return np.asarray(arviz().hdi(values.ravel(), level))


def ess_and_rhat(by_chain: Array) -> tuple[float, float]:
    """Bulk ESS and R-hat. A single chain is judged by its halves."""
    values = by_chain.astype(float)
    if values.shape[1] < 8:
        return float(values.size), np.nan
    halves = values[0, : values.size // 2 * 2].reshape(2, -1) if len(values) == 1 else values
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about nearly constant draws, such as N with none left
        return float(arviz().ess(values)), float(arviz().rhat(halves))
