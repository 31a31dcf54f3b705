"""Likelihood-ratio intervals: the range of a quantity over the points that the data allows."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import optimize

from bayes_srm.inference.frequentist.likelihood import FAR, Likelihood, Point
from bayes_srm.inference.frequentist.maximum import Maximum
from bayes_srm.numerics.arrays import Array, Params, quiet

Quantity = Callable[[Params], Array]  # of vectors of parameters; never negative


@quiet
def parameter_end(
    like: Likelihood, best: Maximum, integer: bool, name: str, sign: int, drop: float
) -> tuple[float, Point]:
    """One end of a parameter's interval, where its profile is `drop` below the maximum."""
    if best.edges.get(name) == sign:
        return like.limit(name, sign), best.point
    if np.isinf(best.log_likelihood):
        return best.params[name], best.point
    floor = best.log_likelihood - drop
    inside, outside = like.walk(best.point, name, sign, floor)
    if outside is None:
        return like.limit(name, sign), inside
    latest, near = inside, [inside.u, outside.u]

    def excess(u: float, whole: bool) -> float:
        nonlocal latest
        latest = like.maximize({name: u}, [latest.u, *near])
        if whole:
            latest = like.whole(latest, {name: u})
        return max(latest.value - floor, -1e6)

    def root(start: float, stop: float, whole: bool) -> float:
        if excess(start, whole) <= 0:
            return start
        if excess(stop, whole) >= 0:
            return stop
        return optimize.brentq(excess, start, stop, (whole,), xtol=1e-10)

    u = root(inside.u[name], outside.u[name], False)
    if integer and like.count not in (None, name):
        # Whole N lowers the profile, so the end moves inward.
        u = root(best.point.u[name], u, True)
    value = float(like.value(name, u))
    if integer and name == like.count:
        return int(np.floor(value + 1e-7) if sign > 0 else np.ceil(value - 1e-7)), latest
    return value, latest


@quiet
def quantity_end(
    like: Likelihood, starts: list[Point], integer: bool, g: Quantity, sign: int, floor: float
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
    found = [max(known, key=height)]
    if height(found[0]) < 1e300:
        found += [u for start in (known[0], found[0]) if (u := push(start, {})) is not None]
    best = max(found, key=height)
    if integer and (name := like.count) and 1e-9 < best[name] < FAR / 2:
        below = np.floor(like.value(name, best[name]))
        whole = [push(best, {name: like.coordinate(name, n)}) for n in (below, below + 1)]
        best = max([known[0], *(u for u in whole if u is not None)], key=height)
    return float(np.exp(sign * height(best)))
