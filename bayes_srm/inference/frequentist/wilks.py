"""Likelihood-ratio intervals: the range of a quantity over the points that the data allows."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import optimize

from bayes_srm.inference.frequentist.likelihood import FAR, Point, ProfileLikelihood
from bayes_srm.inference.frequentist.maximum import Maximum
from bayes_srm.numerics.arrays import Array, Params, ignore_float_errors
from bayes_srm.numerics.search import Objective

Quantity = Callable[[Params], Array]  # of vectors of parameters; never negative

_LADDER = np.append(0.0, np.geomspace(1e-4, 1, 63))
_EVEN = np.linspace(0, 1, 64)


def _scan(
    like: ProfileLikelihood, start: Point, name: str, sign: int, floor: float
) -> tuple[Point, bool]:
    """Where a profile in closed form falls to `floor`, and whether it does before the edge."""
    low = start.u[name]
    high = like.edge(name, sign)
    shares = _LADDER
    while True:
        u = low + (high - low) * shares
        excess = np.maximum(like([name], u[:, None], {}) - floor, -1e6)
        if (last := int((excess < 0).argmax()) - 1) < 0:
            return like.maximize({name: low if excess[0] < 0 else high}), bool(excess[0] < 0)
        low = u[last]
        high = u[last + 1]
        shares = _EVEN
        if abs(high - low) < 1e-5:
            share = excess[last] / (excess[last] - excess[last + 1])
            return like.maximize({name: low + share * (high - low)}), True


def _root(
    like: ProfileLikelihood, name: str, inside: Point, outside: Point, floor: float, whole: bool
) -> Point:
    """Where a profile that needs a search at each step falls to `floor`."""
    latest = inside

    def excess(u: float) -> float:
        nonlocal latest
        latest = like.maximize({name: u}, [latest.u, inside.u, outside.u])
        if whole:
            latest = like.whole(latest, {name: u})
        return max(latest.value - floor, -1e6)

    start = inside.u[name]
    stop = outside.u[name]
    if excess(start) > 0 and excess(stop) < 0:
        excess(optimize.brentq(excess, start, stop, xtol=10 * like.tolerance))
        if not whole and (better := like.from_within(latest, name)).value > latest.value + 0.002:
            return _root(like, name, better, outside, floor, whole)
    return latest


@ignore_float_errors
def parameter_end(
    like: ProfileLikelihood, best: Maximum, integer: bool, name: str, sign: int, drop: float
) -> tuple[float, Point]:
    """One end of a parameter's interval, where its profile is `drop` below the maximum."""
    if best.edges.get(name) == sign:
        return like.limit(name, sign), best.point
    if np.isinf(best.log_likelihood):
        return best.params[name], best.point
    floor = best.log_likelihood - drop
    if (like.edge(name, sign) - best.point.u[name]) * sign <= 0:
        end = best.point
        crossed = False
    elif like.searched({name: 0.0}):
        end, outside = like.walk(best.point, name, sign, floor)
        end = end if outside is None else _root(like, name, end, outside, floor, False)
        crossed = outside is not None and not like.confined(end, name)
    else:
        end, crossed = _scan(like, best.point, name, sign, floor)
    if not crossed:
        return like.limit(name, sign), end
    if integer and like.count not in (None, name):
        # Whole N lowers the profile, so the end moves inward.
        end = _root(like, name, best.point, end, floor, True)
    value = float(like.value(name, end.u[name]))
    if integer and name == like.count:
        return int(np.floor(value + 1e-7) if sign > 0 else np.ceil(value - 1e-7)), end
    return value, end


def _evolve(
    like: ProfileLikelihood,
    starts: list[dict[str, float]],
    f: Objective,
    integer: bool,
    floor: float,
) -> float:
    """The greatest `f` where the log-likelihood is at least `floor`, by differential evolution."""
    known = np.clip([[u[name] for name in like.names] for u in starts], -12, 12)
    rng = np.random.default_rng(0)
    count = like.names.index(like.count or "")
    cloud = known[0] + (known[rng.integers(len(known), size=40)] - known[0]) * rng.random(
        (40, len(like.names))
    )
    best = -np.inf

    def loss(x: Array) -> Array:
        nonlocal best
        x = x.T.copy()
        if integer:
            x[:, count] = np.log1p(np.round(np.expm1(x[:, count])))
        short = floor - like(like.names, x, {})
        heights = f(x)
        best = np.fmax.reduce(heights[short < 1e-4], initial=best)
        return np.where(
            short < 1e-4, -np.nan_to_num(np.clip(heights, -99, 99)), 100 + np.fmin(short, 1e9)
        )

    # The corner where every fix worked and nothing is left is too small to be found by chance.
    corner = {k: 40.0 for k in like.names if like.supports[k] == "unit"}
    corner[like.names[count]] = like.coordinate(like.names[count], like.data.n_failures)
    loss(np.array([[like.maximize(corner).u[name]] for name in like.names]))
    box = np.c_[known.min(axis=0), known.max(axis=0) + 1e-9]
    optimize.differential_evolution(
        loss, box, init=np.vstack([known, cloud]), maxiter=30, tol=1e-4, polish=False, seed=0,
        vectorized=True, updating="deferred",
    )  # fmt: skip
    return np.inf if best > f(known[:1])[0] + FAR else best


@ignore_float_errors
def quantity_end(
    like: ProfileLikelihood,
    starts: list[Point],
    integer: bool,
    g: Quantity,
    sign: int,
    floor: float,
) -> float:
    """The least or greatest value of `g` where the log-likelihood is at least `floor`.

    `starts` holds the maximum and the ends of the parameters' intervals.
    """

    def logs(names: list[str], x: Array, held: Mapping[str, float]) -> Array:
        u = {k: np.full(len(x), v) for k, v in held.items()} | dict(zip(names, x.T, strict=True))
        p = {k: np.broadcast_to(v, len(x)) for k, v in like.params(u).items()}
        return sign * np.log(g(p))

    def height(u: Mapping[str, float]) -> float:
        return float(np.nan_to_num(logs([], np.empty((1, 0)), u)[0], nan=-np.inf))

    def push(start: Mapping[str, float], held: Mapping[str, float]) -> dict[str, float] | None:
        names = [name for name in like.names if name not in held]
        x = np.array([start[name] for name in names])
        if names:
            steps = 1e-5 * np.vstack([np.eye(len(x)), -np.eye(len(x))])

            def smooth(f: Callable[[Array], Array]) -> dict[str, Callable[[Array], Array]]:
                def at(points: Array) -> Array:
                    return np.clip(np.nan_to_num(f(points), nan=-1e6), -1e6, 1e6)

                return {
                    "fun": lambda x: at(x[None])[0],
                    "jac": lambda x: np.subtract(*np.split(at(x + steps), 2)) / 2e-5,
                }

            x = optimize.minimize(
                x0=np.clip(x, *like.box(names)),
                **smooth(lambda x: -logs(names, x, held)),
                method="SLSQP",
                bounds=optimize.Bounds(*like.box(names)),
                constraints={"type": "ineq", **smooth(lambda x: like(names, x, held) - floor)},
                options={"ftol": 1e-9, "maxiter": 100},
            ).x
        allowed = like(names, x[None], held)[0] >= floor - 1e-4
        return {**held, **dict(zip(names, x.tolist(), strict=True))} if allowed else None

    known = [point.u for point in starts]
    if like.model.has_unlabelled_repeats and like.count:
        # Here the likelihood has a kink at each whole N, on which a search by slopes founders.
        extreme = _evolve(like, known, lambda x: logs(like.names, x, {}), integer, floor)
        return float(np.exp(sign * extreme))
    found = [max(known, key=height)]
    if height(found[0]) < 1e300:
        found += [u for start in (known[0], found[0]) if (u := push(start, {})) is not None]
    best = max(found, key=height)
    if integer and (name := like.count) and 1e-9 < best[name] < FAR / 2:
        below = np.floor(like.value(name, best[name]))
        whole = [push(best, {name: like.coordinate(name, n)}) for n in (below, below + 1)]
        best = max([known[0], *(u for u in whole if u is not None)], key=height)
    return float(np.exp(sign * height(best)))
