"""Bringing the manifest of an older file up to today's format. See docs/saving.md."""

from collections.abc import Mapping
from typing import Any

POPULATION = "population_log_prior"  # in the group "sample_stats"


def _from_format_1(fit: dict[str, Any], groups: Mapping[str, Mapping[str, Any]]) -> None:
    """It lacks three settings. Only a member of a pool had a population then."""
    fit.setdefault("pooled", POPULATION in groups["sample_stats" + fit["suffix"]])
    fit.setdefault("effective", None)
    fit.setdefault("backed", False)


def _from_format_3(fit: dict[str, Any]) -> None:
    """It called importance sampling "grid", and its `Wandering` is today's `Wandering03`."""
    fit["pareto_k"] = None
    if fit["method"] == "grid" and fit["effective"]:
        fit["method"] = "importance"
    model = fit["model"]
    while model is not None:
        if model["model"] == "Wandering" and not model["own"]:
            model["model"] = "Wandering03"
        inner = model["fields"].get("model")
        model = inner if isinstance(inner, dict) else None


def migrate(
    manifest: dict[str, Any], groups: Mapping[str, Mapping[str, Any]], version: int
) -> dict[str, Any]:
    """The manifest of a file of this format, changed in place."""
    for fit in manifest["fits"]:
        if version <= 1:
            _from_format_1(fit, groups)
        if version <= 3:
            _from_format_3(fit)
    return manifest
