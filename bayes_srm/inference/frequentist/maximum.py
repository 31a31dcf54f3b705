"""Find the likelihood's maximum, and tell a real one from a limit."""

from typing import Literal, NamedTuple

import numpy as np

from bayes_srm.errors import DataError
from bayes_srm.inference.frequentist.likelihood import FAR, Point, ProfileLikelihood
from bayes_srm.models.core import protocols
from bayes_srm.models.core.design import Design
from bayes_srm.models.core.likelihood import Likelihood
from bayes_srm.models.core.mle_protocols import HasExistenceTheorem, HasSingularity
from bayes_srm.numerics.arrays import ignore_float_errors
from bayes_srm.records import Record

Status = Literal["interior", "boundary", "infinite", "unidentified", "local"]
_FREE = 0  # in place of a direction: any value of the parameter does as well
_DIP = 0.1  # in log-likelihood
_DRIFT = 0.05  # a coordinate that moves this much on the way to a limit has none of its own


class Maximum(NamedTuple):
    """The best point, and the direction in which each irregular parameter leaves its range."""

    point: Point
    edges: dict[str, int]
    params: dict[str, float]
    log_likelihood: float
    status: Status

    @property
    def finite(self) -> bool:
        return self.status != "infinite"


def known_limit(model: Likelihood, data: Record) -> dict[str, int] | None:
    """`mle_limit`, for any model and record."""
    if isinstance(model, HasExistenceTheorem) and data.n_failures and not model.fixed:
        return model.mle_limit(data)
    return None


def _open_edges(like: ProfileLikelihood, best: Point) -> tuple[Point, dict[str, int]]:
    """Walk each profile both ways, to see which edges are as good as the best point."""
    while True:
        slack = 1e-6 + 1e-13 * abs(best.value)
        edges = {}
        better = best
        for name in like.searched({}):
            walks = {sign: like.walk(best, name, sign, best.value - slack) for sign in (-1, 1)}
            if signs := [
                sign for sign, (_, outside) in walks.items() if not like.falls(outside, name)
            ]:
                edges[name] = sum(signs)
            better = max(better, *(inside for inside, _ in walks.values()), key=lambda p: p.value)
        if like.count and len(like.searched({})) > 2:  # then a higher limit may lie past a dip
            beyond = like.walk(best, like.count, 1, best.value - _DIP)[0]
            better = max(better, beyond, key=lambda p: p.value)
        if better.value <= best.value + 100 * slack:
            return better, edges
        best = max(better, like.maximize({}, [better.u]), key=lambda p: p.value)


def _classify(like: ProfileLikelihood, best: Point) -> tuple[Point, dict[str, int]]:
    """Tell the parameters that must go to an edge from those that merely may."""
    best, edges = _open_edges(like, best)
    ties = []
    for name in [name for name in edges if name != like.count]:
        probes = [like.maximize({name: like.center(name) + step}) for step in (-4, 4, 0)]
        if (top := max(probes, key=lambda p: p.value)).value > best.value + 1e-3:
            return _classify(like, like.maximize({}, [top.u]))  # the search had stuck at an edge
        if level := [p for p in probes if p.value >= best.value - 1e-9 - 1e-14 * abs(best.value)]:
            edges[name] = _FREE
            ties += level
    if ties and set(edges.values()) == {_FREE}:
        # A finite point does as well. What differs among such points is unidentified too.
        rates = [k for k in like.searched({}) if like.supports[k] == "positive"]
        ties = [p for p in ties if all(abs(p.u[k]) < FAR / 2 for k in rates)] or ties
        best = ties[0]
        moved = [k for k in like.names if np.ptp([point.u[k] for point in ties]) > _DRIFT]
        edges |= dict.fromkeys(moved, _FREE)
    return best, edges


def _follow(like: ProfileLikelihood, best: Point, edges: dict[str, int]) -> tuple[Point, float]:
    """Go out to the limit, adding to `edges` what drifts along. Also gives the supremum."""
    rising = False
    for name, sign in list(edges.items()):
        if sign == _FREE or like.value(name, best.u[name]) == like.limit(name, sign):
            continue
        far = best
        if best.u[name] * sign < FAR:
            far = like.walk(best, name, sign, best.value - 1e-3)[0]
        nearer = far
        for share in (0.9, 0.8, 0.7):
            nearer = like.maximize({name: share * far.u[name]}, [nearer.u])
        for other, u in far.u.items():
            if other not in edges and abs(u - nearer.u[other]) > _DRIFT:
                edges[other] = 1 if u > nearer.u[other] else -1
        rising |= far.value - nearer.value > 3
        best = far if far.value >= best.value - 1e-6 else best
    # The chance of a record of counts is at most 1, however steeply it rises.
    return best, np.inf if rising and Design.of(like.data).ends is None else best.value


@ignore_float_errors
def maximum(like: ProfileLikelihood, integer: bool) -> Maximum:
    """The maximum likelihood estimate."""
    model = like.model
    content = like.model.scale_parameter
    known = known_limit(model, like.data)
    if like.data.n_failures == 0 and content in like.names:
        u = {name: like.center(name) for name in like.names} | {content: like.edge(content, -1)}
        best = Point(u, 0.0)
        top = 0.0
        edges = dict.fromkeys(like.names, _FREE) | {content: -1}
    else:
        best = like.maximize({name: like.edge(name, sign) for name, sign in (known or {}).items()})
        if best.value == -np.inf:
            raise DataError(
                f"The record is impossible under {model!r}, whatever the free parameters. "
                "Free a fixed parameter, or choose another model."
            )
        edges = dict(known or {})
        if known is None:
            best, edges = _classify(like, best)
        best, top = _follow(like, best, edges)
        if like.count and like.count not in edges:
            if integer:
                best = like.whole(best, {})
                top = top if np.isinf(top) else best.value
            if best.u[like.count] < 1e-9:
                edges[like.count] = -1

    params = {name: float(value) for name, value in like.params(best.u).items()}
    params |= {k: like.limit(k, sign) if sign else np.nan for k, sign in edges.items()}
    if integer:
        counts = [k for k, support in like.supports.items() if support == "count"]
        params |= {k: round(params[k]) for k in counts if np.isfinite(params[k])}
    spurious = isinstance(model, HasSingularity) and model.spurious_peak(like.data)
    status: Status = "local" if spurious else "interior"
    endless_total = edges.get(protocols.unidentified_total(model) or "") == 1
    if endless_total or np.isinf([*params.values(), top]).any():
        status = "infinite"
    elif edges:
        status = "unidentified" if _FREE in edges.values() else "boundary"
    return Maximum(best, edges, {k: params[k] for k in model.parameters}, top, status)
