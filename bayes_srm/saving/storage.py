"""The saved file: netCDF groups that ArviZ opens, and a JSON manifest. See docs/saving.md."""

import hashlib
import io
import json
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_srm._files import replace
from bayes_srm._version import __version__
from bayes_srm.errors import DataError
from bayes_srm.inference.bayesian.compat import Dataset, dataset
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.marginalization import log_density
from bayes_srm.models.core.specification import Specification, stored_name
from bayes_srm.numerics.arrays import Array, as_columns, ignore_float_errors
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import Record
from bayes_srm.saving.encoding import decode, encode, own_classes

FORMAT = 3
_SETTINGS = (
    "chains",
    "method",
    "seed",
    "log_marginal_likelihood",
    "grid_error",
    "versions",
    "pooled",
    "effective",
)
_POPULATION = "population_log_prior"
_PRIOR = "population_prior"
Path = str | os.PathLike[str]


class Saved(NamedTuple):
    """What a file holds."""

    kind: str  # "fit", "pooled" or "comparison"
    data: Record | Mapping[Hashable, Record]
    fits: Sequence[tuple[Specification, Posterior]]
    extra: Mapping[str, Any]


def groups_of(posterior: Posterior, labels: list[str] | None = None) -> dict[str, Dataset]:
    """The groups "posterior" and "sample_stats"."""
    draws = {name: posterior.by_chain(values) for name, values in posterior.draws.items()}
    stats = dict(posterior.stats)
    if posterior.population is not None:
        stats[_POPULATION] = posterior.by_chain(posterior.population)
    return {
        "posterior": dataset(draws, "member" * bool(labels), labels),
        "sample_stats": dataset(stats),
    }


def _digest(manifest: str, groups: Mapping[str, Mapping[str, Array]]) -> str:
    digest = hashlib.sha256(manifest.encode())
    for group in sorted(groups):
        for name in sorted(groups[group]):
            digest.update(f"{group}/{name}".encode())
            digest.update(np.ascontiguousarray(groups[group][name], "<f8").tobytes())
    return digest.hexdigest()


def _arrays(groups: Mapping[str, Dataset]) -> dict[str, dict[str, Array]]:
    return {key: {k: v.values for k, v in group.data_vars.items()} for key, group in groups.items()}


@ignore_float_errors
def _fingerprint(model: Any, data: Any, posterior: Posterior) -> float:
    """The log density at the first draw, by which a user's curve is known again."""
    p = {name: values[:1] for name, values in posterior.draws.items()}
    if not isinstance(model, GenerativeModel):
        model, data, p = model.model, next(iter(data.values())), model.member(p, 0)
    p = {name: p[name] for name in (*model.parameters, *model.innovations)}
    return float(log_density(model, NUMPY, as_columns(p), model.sufficient_statistics(data)).item())


def write(path: Path, saved: Saved, groups: Mapping[str, Dataset]) -> None:
    """Write a result atomically. `groups` are those that ArviZ should see."""
    import xarray as xr

    groups = dict(groups)
    fits = []
    for index, (model, posterior) in enumerate(saved.fits):
        suffix = f"_{index}" if saved.kind == "comparison" or index else ""
        if suffix:
            groups |= {name + suffix: group for name, group in groups_of(posterior).items()}
        if posterior.prior:
            prior = {name: values[None] for name, values in posterior.prior.items()}
            groups[_PRIOR + suffix] = dataset(prior, "member")
        fit = {"model": encode(model), "suffix": suffix, "names": list(posterior.draws)}
        fit["fingerprint"] = _fingerprint(model, saved.data, posterior)
        fit["backed"] = posterior.identified_by_pooling
        fits.append(fit | {name: getattr(posterior, name) for name in _SETTINGS})
    contents = {"kind": saved.kind, "data": encode(saved.data), "fits": fits, "extra": saved.extra}
    manifest = json.dumps(contents)
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = {
        "bayes_srm_format": FORMAT,
        "bayes_srm_version": __version__,
        "bayes_srm_manifest": manifest,
        "bayes_srm_sha256": _digest(manifest, _arrays(groups)),
    }
    image = io.BytesIO()  # in memory, since HDF5 crashes when a disk fills up
    tree.to_netcdf(image, engine="h5netcdf")
    replace(path, image.getvalue())


def _open(path: Path) -> tuple[dict[str, Any], dict[str, dict[str, Array]]]:
    """The manifest and the arrays of a sound file."""
    import xarray as xr

    # From memory, since xarray would reuse a handle that is still open on the file's old contents.
    with open(path, "rb") as file:
        contents = io.BytesIO(file.read())
    try:
        with xr.open_datatree(contents, engine="h5netcdf") as tree:
            attrs = dict(tree.attrs)
            groups = _arrays(tree.children)
    except Exception as error:  # HDF5 reports damage under many types
        raise DataError(
            f"{path} is damaged, or is not a netCDF file. Restore it, or fit and save again."
        ) from error
    if "bayes_srm_format" not in attrs:
        raise DataError(f"{path} was not written by bayes_srm's .save(). Open it with ArviZ.")
    version = attrs["bayes_srm_format"]
    if isinstance(version, int | np.integer) and version > FORMAT:
        raise DataError(
            f"{path} has the newer format {version}, from bayes_srm "
            f"{attrs.get('bayes_srm_version')}; this version reads up to {FORMAT}. Upgrade it."
        )
    manifest = str(attrs.get("bayes_srm_manifest"))
    try:
        sound = _digest(manifest, groups) == attrs.get("bayes_srm_sha256")
    except ValueError:
        sound = False
    if not sound:
        raise DataError(
            f"{path} is damaged or was edited: its checksum does not match. Restore it, or fit "
            "and save again."
        )
    return json.loads(manifest), groups


def read(path: Path, own: Any) -> Saved:
    """Read a result. `own` supplies any curves of the user's."""
    contents, groups = _open(path)
    data = decode(contents["data"], {})
    fits = []
    for fit in contents["fits"]:
        model = decode(fit["model"], own_classes(own))
        found, stats = (groups[name + fit["suffix"]] for name in ("posterior", "sample_stats"))
        population = stats.pop(_POPULATION, None)
        known = groups.get(_PRIOR + fit["suffix"], {})
        posterior = Posterior(
            draws={name: np.concatenate(found[stored_name(name)]) for name in fit["names"]},
            stats=stats,
            identified_by_pooling=fit.get("backed", False),
            population=None if population is None else population.ravel(),
            prior={k: known[stored_name(k)][0] for k in fit["names"] if stored_name(k) in known}
            or None,
            log_prior={k: v.ravel() for k, v in groups.get("log_prior", {}).items()}
            if fit["method"] == "pymc" and population is not None
            else None,
            # Format 1 lacks these three. There, only a pool's member had a population.
            **{
                name: (
                    {"pooled": population is not None, "effective": None, "backed": False} | fit
                )[name]
                for name in _SETTINGS
            },
        )
        theirs = '"own": true' in json.dumps(fit["model"])
        if theirs and not np.isclose(_fingerprint(model, data, posterior), fit["fingerprint"]):
            raise DataError(
                f"The {model.name} that you passed gives another likelihood than the saved one. "
                "Pass the curve as it was, or fit again."
            )
        fits.append((model, posterior))
    return Saved(contents["kind"], data, fits, contents["extra"])
