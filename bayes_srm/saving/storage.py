"""The saved file: netCDF groups that ArviZ opens, and a JSON manifest. See docs/saving.md."""

import hashlib
import io
import json
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayes_srm._compat import Dataset, dataset, stored_name
from bayes_srm._files import replace
from bayes_srm._version import __version__
from bayes_srm.errors import DataError
from bayes_srm.inference.bayesian.posterior import Posterior
from bayes_srm.models.core.generative import GenerativeModel
from bayes_srm.models.core.marginalization import log_density
from bayes_srm.models.core.specification import Specification
from bayes_srm.numerics.arrays import Array, as_columns, ignore_float_errors
from bayes_srm.numerics.backend import NUMPY
from bayes_srm.records import Record
from bayes_srm.saving import integrity
from bayes_srm.saving.encoding import decode, encode, has_own_class, own_classes
from bayes_srm.saving.migrations import POPULATION, migrate

FORMAT = 4
# The manifest's keys for a fit, each with its field of `Posterior`.
_SETTINGS = {
    "chains": "chains",
    "method": "method",
    "seed": "seed",
    "log_marginal_likelihood": "log_marginal_likelihood",
    "grid_error": "grid_error",
    "versions": "versions",
    "pooled": "pooled",
    "effective": "effective",
    "pareto_k": "pareto_k",
    "backed": "identified_by_pooling",
}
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
        stats[POPULATION] = posterior.by_chain(posterior.population)
    group = dataset(draws, "member" if labels else "", labels)
    if posterior.user_variables is not None:
        group = group.merge(posterior.user_variables)
    group.attrs = {"inference_method": posterior.method}
    if posterior.effective and posterior.pareto_k is not None:
        group.attrs |= {"ess": posterior.effective_size, "pareto_k": posterior.pareto_k}
    return {"posterior": group, "sample_stats": dataset(stats)}


def _digest(manifest: str, groups: Mapping[str, Mapping[str, Array]]) -> str:
    digest = hashlib.sha256(manifest.encode())
    for group in sorted(groups):
        for name in sorted(groups[group]):
            digest.update(f"{group}/{name}".encode())
            digest.update(np.ascontiguousarray(groups[group][name], "<f8").tobytes())
    return digest.hexdigest()


def _arrays(groups: Mapping[str, Dataset]) -> dict[str, dict[str, Array]]:
    return {
        key: {str(k): v.values for k, v in group.data_vars.items()} for key, group in groups.items()
    }


@ignore_float_errors
def _fingerprint(model: Any, data: Any, posterior: Posterior) -> float:
    """The log density at the first draw, by which a user's curve is known again."""
    p = {name: values[:1] for name, values in posterior.draws.items()}
    if not isinstance(model, GenerativeModel):
        model, data, p = model.model, next(iter(data.values())), model.member(p, 0)
    p = {name: p[name] for name in (*model.parameters, *model.innovations)}
    return float(log_density(model, NUMPY, as_columns(p), model.sufficient_statistics(data)).item())


def _describe_fit(
    model: Specification, data: Any, posterior: Posterior, suffix: str
) -> dict[str, Any]:
    """One fit's entry in the manifest."""
    return {
        "model": encode(model),
        "suffix": suffix,
        "names": list(posterior.draws),
        "fingerprint": _fingerprint(model, data, posterior),
        **{key: getattr(posterior, field) for key, field in _SETTINGS.items()},
    }


def write(path: Path, saved: Saved, groups: Mapping[str, Dataset]) -> None:
    """Write a result atomically. `groups` are those that ArviZ should see."""
    import xarray as xr

    groups = dict(groups)
    fits = []
    for index, (model, posterior) in enumerate(saved.fits):
        # The first fit's groups are among those given, except in a comparison.
        suffix = f"_{index}" if saved.kind == "comparison" or index else ""
        if suffix:
            groups |= {name + suffix: group for name, group in groups_of(posterior).items()}
        if posterior.prior:
            one_chain = {name: values[None] for name, values in posterior.prior.items()}
            groups[_PRIOR + suffix] = dataset(one_chain, "member")
        fits.append(_describe_fit(model, saved.data, posterior, suffix))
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
    replace(path, integrity.sealed(image.getvalue()))


def _damaged(path: Path) -> DataError:
    return DataError(
        f"{path} is damaged or was edited: its checksum does not match. Restore it, or fit and "
        "save again."
    )


def _open(path: Path) -> tuple[dict[str, Any], dict[str, Dataset]]:
    """The manifest, in today's format, and the groups of a sound file."""
    import xarray as xr

    # From memory, since xarray would reuse a handle that is still open on the file's old contents.
    with open(path, "rb") as file:
        contents = file.read()
    if not integrity.is_sound(contents):
        raise _damaged(path)
    try:
        with xr.open_datatree(io.BytesIO(contents), engine="h5netcdf") as tree:
            attrs = dict(tree.attrs)
            groups = {name: child.to_dataset().load() for name, child in tree.children.items()}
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
        sound = _digest(manifest, _arrays(groups)) == attrs.get("bayes_srm_sha256")
    except ValueError:
        sound = False
    if not sound:
        raise _damaged(path)
    return migrate(json.loads(manifest), _arrays(groups), version), groups


def _user_variables(group: Dataset, names: list[str]) -> "Dataset | None":
    others = [name for name in group.data_vars if name not in map(stored_name, names)]
    return group[others].drop_encoding() if others else None


def _read_posterior(fit: Mapping[str, Any], datasets: Mapping[str, Dataset]) -> Posterior:
    """The posterior that an entry of the manifest describes."""
    groups = _arrays(datasets)
    names = fit["names"]
    by_chain = groups["posterior" + fit["suffix"]]
    stats = groups["sample_stats" + fit["suffix"]]
    population = stats.pop(POPULATION, None)
    stored_prior = groups.get(_PRIOR + fit["suffix"], {})
    prior = {k: stored_prior[stored_name(k)][0] for k in names if stored_name(k) in stored_prior}
    log_prior = None
    if fit["method"] == "pymc" and population is not None:
        log_prior = {name: values.ravel() for name, values in groups.get("log_prior", {}).items()}
    return Posterior(
        draws={name: np.concatenate(by_chain[stored_name(name)]) for name in names},
        stats=stats,
        population=None if population is None else population.ravel(),
        prior=prior or None,
        log_prior=log_prior,
        user_variables=_user_variables(datasets["posterior" + fit["suffix"]], names),
        **{field: fit[key] for key, field in _SETTINGS.items()},
    )


def read(path: Path, own: Any) -> Saved:
    """Read a result. `own` supplies any curves of the user's."""
    contents, groups = _open(path)
    data = decode(contents["data"], {})
    fits = []
    for fit in contents["fits"]:
        model = decode(fit["model"], own_classes(own))
        posterior = _read_posterior(fit, groups)
        if has_own_class(fit["model"]):
            fingerprint = _fingerprint(model, data, posterior)
            if not np.isclose(fingerprint, fit["fingerprint"]):
                raise DataError(
                    f"The {model.name} that you passed gives another likelihood than the saved "
                    "one. Pass the curve as it was, or fit again."
                )
        fits.append((model, posterior))
    return Saved(contents["kind"], data, fits, contents["extra"])
