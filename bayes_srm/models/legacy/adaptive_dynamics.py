"""How the log failure rate of `Adaptive` moves, and the filter that follows it.

Times are in spans: the record has length 1. The log rate is a trend, plus a level that has a slope
and walks at random, plus a swing that dies away, plus a burst of its own in each cell. The state
is (level, slope, swing). It ages by the log of time, so a young project changes the fastest.
"""

from typing import NamedTuple

import numpy as np

from bayes_srm.numerics.arrays import Params, Tensor
from bayes_srm.numerics.backend import Backend

CELLS = 24  # per span
LEVEL = (4.6, 2.5)  # the mean and deviation of the first log rate: a hundred failures a span
GROWTH_LASTS = 0.25  # a rate that still grows at the span's end levels off over this time

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum() * np.exp(_NODES**2 / 2)

State = tuple[Tensor, Tensor, Tensor]


class Constants(NamedTuple):
    """What all projects share. Deviations are per unit of `wander`."""

    youth: float  # the time after which a project starts to slow down
    first_slope: float
    first_slope_sd: float
    last_slope: float  # to which the slope reverts; above -1, so that it never ends failures alone
    slope_sd: float
    slope_reversion: float
    swing_sd: float
    swing_reversion: float
    tail: float  # a fading rate falls in the end as time to the power -tail / wander
    drag: float  # the burstiness that halves the trend


def age(xp: Backend, c: Constants, t: Tensor) -> Tensor:
    """The state's own clock, which keeps pace with time at the span's end."""
    return (1 + c.youth) * xp.log1p(t / c.youth)


def decay(c: Constants, p: Params) -> Tensor:
    """The trend's first rate of decay. Bursts tell of changing code, which holds a trend back."""
    return p["fade"] / (1 + p["burstiness"] / c.drag)


def bend(c: Constants, p: Params) -> Tensor:
    """How soon the decay slows down: never, without wander."""
    return p["wander"] / c.tail + 1e-12


def trend(xp: Backend, c: Constants, p: Params, t: Tensor) -> Tensor:
    """The trend's part of the log rate."""
    rate = decay(c, p)
    slowing = bend(c, p)
    grown = xp.minimum(t, 1.0) - GROWTH_LASTS * xp.expm1(-xp.maximum(t - 1, 0.0) / GROWTH_LASTS)
    return -xp.log1p(xp.maximum(rate, 0.0) * t * slowing) / slowing - xp.minimum(rate, 0.0) * grown


def log_exposure(xp: Backend, c: Constants, p: Params, start: Tensor, width: Tensor) -> Tensor:
    """Log of the trend's integral over a cell, within which its log is nearly straight."""
    first = trend(xp, c, p, start)
    last = trend(xp, c, p, start + width)
    change = xp.maximum(abs(first - last), 1e-4)
    return xp.maximum(first, last) + xp.log(-xp.expm1(-change) / change * width)


def burst_variance(xp: Backend, p: Params, width: Tensor) -> Tensor:
    """Of the log rate in a cell. In a longer one, several bursts average out."""
    return xp.log1p(p["burstiness"] * xp.minimum(1 / (CELLS * width), 1.0))


def last_slope(xp: Backend, c: Constants, p: Params) -> Tensor:
    """The slope to which the level reverts, per unit of age."""
    return -c.last_slope * xp.expm1(-2 * p["wander"]) / (1 + c.youth)


class Move(NamedTuple):
    """The state's step over some age: a linear map, and the covariance of its noise."""

    reach: Tensor  # the level gains this multiple of the slope
    level_shift: Tensor
    slope_kept: Tensor
    slope_shift: Tensor
    swing_kept: Tensor
    level_noise: Tensor
    shared_noise: Tensor
    slope_noise: Tensor
    swing_noise: Tensor

    @classmethod
    def over(cls, xp: Backend, c: Constants, p: Params, step: Tensor) -> "Move":
        rate = c.slope_reversion
        last = last_slope(xp, c, p)
        scale = p["wander"] ** 2
        reach = -xp.expm1(-rate * step) / rate
        spread = -xp.expm1(-2 * rate * step) / (2 * rate)
        carried = xp.maximum(step - 2 * reach + spread, 0.0) * (c.slope_sd / rate) ** 2
        return cls(
            reach,
            last * (step - reach),
            1 - rate * reach,
            last * rate * reach,
            xp.exp(-c.swing_reversion * step),
            scale * (step + carried),
            scale * (c.slope_sd * reach) ** 2 / 2,
            scale * c.slope_sd**2 * spread,
            scale * c.swing_sd**2 * -xp.expm1(-2 * c.swing_reversion * step),
        )

    def mean(self, state: State) -> State:
        level, slope, swing = state
        return (
            level + self.reach * slope + self.level_shift,
            self.slope_kept * slope + self.slope_shift,
            self.swing_kept * swing,
        )

    def draw(self, xp: Backend, state: State, noise: Tensor) -> State:
        """The next state, from three rows of standard normal noise."""
        level, slope, swing = self.mean(state)
        slope_sd = _root(xp, self.slope_noise)
        shared = self.shared_noise / slope_sd
        return (
            level + shared * noise[0] + _root(xp, self.level_noise - shared**2) * noise[1],
            slope + slope_sd * noise[0],
            swing + _root(xp, self.swing_noise) * noise[2],
        )


def _root(xp: Backend, variance: Tensor) -> Tensor:
    return xp.sqrt(xp.maximum(variance, 1e-18))


class Belief(NamedTuple):
    """A normal distribution of the state. l, s and w stand for level, slope and swing."""

    level: Tensor
    slope: Tensor
    swing: Tensor
    ll: Tensor
    ls: Tensor
    ss: Tensor
    lw: Tensor
    sw: Tensor
    ww: Tensor

    @classmethod
    def at_first(cls, c: Constants, p: Params) -> "Belief":
        wander = p["wander"] + 0 * (p["fade"] + p["burstiness"])
        zero = 0 * wander
        slope_sd = c.first_slope_sd * wander
        swing_sd = c.swing_sd * wander
        means = (zero + LEVEL[0], c.first_slope * wander, zero)
        return cls(*means, zero + LEVEL[1] ** 2, zero, slope_sd**2, zero, zero, swing_sd**2)

    def moved(self, move: Move) -> "Belief":
        h = move.reach
        f = move.slope_kept
        g = move.swing_kept
        across = self.ls + h * self.ss
        return Belief(
            *move.mean(self[:3]),
            self.ll + h * (self.ls + across) + move.level_noise,
            f * across + move.shared_noise,
            f * f * self.ss + move.slope_noise,
            g * (self.lw + h * self.sw),
            g * f * self.sw,
            g * g * self.ww + move.swing_noise,
        )

    @property
    def gains(self) -> State:
        """The state's covariances with the log rate."""
        return self.ll + self.lw, self.ls + self.sw, self.lw + self.ww

    def updated(self, push: Tensor, shrink: Tensor) -> "Belief":
        """After a count that moves the log rate by `push` variances, and tells `shrink` of it."""
        a, b, c = self.gains
        x = a * shrink
        y = b * shrink
        return Belief(
            *(self.level + a * push, self.slope + b * push, self.swing + c * push),
            *(self.ll - x * a, self.ls - x * b, self.ss - y * b),
            *(self.lw - x * c, self.sw - y * c, self.ww - c * c * shrink),
        )

    def draw(self, xp: Backend, noise: Tensor) -> State:
        """A state from three rows of noise, of which the first alone sets the log rate."""
        sd = _root(xp, self.gains[0] + self.gains[2])
        rest = self.updated(noise[0] / sd, sd**-2)
        slope_sd = _root(xp, rest.ss)
        shared = rest.sw / slope_sd
        swing = shared * noise[1] + _root(xp, rest.ww - shared**2) * noise[2]
        return rest.level - swing, rest.slope + slope_sd * noise[1], rest.swing + swing


def weigh(xp: Backend, mean: Tensor, variance: Tensor, count: Tensor) -> State:
    """A Poisson count whose log mean is normal, by Gauss-Hermite quadrature about the mode.

    Returns the log chance of the count but for its factorial, and the `push` and `shrink` that
    match the mean and variance of the log mean given it.
    """
    # The mode is a Lambert function. Winitzki's form for that is close, and Newton finishes.
    top = mean + variance * count
    soft = xp.softplus(xp.log(variance) + top)
    lambert = soft * (1 - xp.log1p(soft) / (2 + soft))
    mode = xp.where(soft > 1.3, xp.log(xp.maximum(lambert, 1e-10) / variance), top - lambert)
    rate = xp.exp(mode)
    mode = mode + (variance * (count - rate) + mean - mode) / (1 + variance * rate)
    rate = xp.exp(mode)
    away = mode - mean
    sd = xp.sqrt(variance / (1 + variance * rate))
    slope = count - away / variance
    bend = 0.5 / variance
    total = _WEIGHTS[2]
    first = 0.0
    second = 0.0
    for node, weight in zip(_NODES[[0, 1, 3, 4]], _WEIGHTS[[0, 1, 3, 4]], strict=True):
        step = sd * node
        mass = weight * xp.exp(step * (slope - step * bend) - rate * xp.expm1(step))
        total = total + mass
        first = first + mass * step
        second = second + mass * step * step
    first = first / total
    log_chance = xp.log(total * sd * xp.sqrt(2 * bend)) + count * mode - rate - away * away * bend
    shrink = (variance - second / total + first * first) / variance**2
    return log_chance, (away + first) / variance, shrink


class Pass(NamedTuple):
    """What the filter finds in each cell, which is the last axis."""

    log_chance: Tensor
    mean: Tensor  # of the log of the count's mean, given the earlier cells
    variance: Tensor
    push: Tensor
    shrink: Tensor
    level_gain: Tensor
    slope_gain: Tensor
    swing_gain: Tensor


class Steps(NamedTuple):
    """What each cell needs: the move to its middle, and its burst's variance and log exposure."""

    moves: Move
    bursts: Tensor
    offsets: Tensor

    @classmethod
    def over(
        cls, xp: Backend, c: Constants, p: Params, starts: Tensor, widths: Tensor, since: Tensor
    ) -> "Steps":
        """`since` is the time from which each move starts."""
        moves = Move.over(xp, c, p, age(xp, c, starts + widths / 2) - age(xp, c, since))
        bursts = burst_variance(xp, p, widths)
        return cls(moves, bursts, log_exposure(xp, c, p, starts, widths) - bursts / 2)


def run(
    xp: Backend, first: Belief, steps: Steps, counts: Tensor, used: Tensor = 1.0
) -> tuple[Belief, Pass]:
    """Filter the cells in turn. Returns the belief at the middle of the last one."""

    def step(before: tuple[Tensor, ...], cell: tuple[Tensor, ...]) -> tuple[Belief, Pass]:
        count, use, burst, offset, *move = cell
        belief = Belief(*before).moved(Move(*move))
        gains = belief.gains
        mean = belief.level + belief.swing + offset
        variance = gains[0] + gains[2] + burst
        log_chance, push, shrink = weigh(xp, mean, variance, count)
        found = Pass(use * log_chance, mean, variance, push, shrink, *gains)
        return belief.updated(use * push, use * shrink), found

    cells = (counts, used + 0 * counts, steps.bursts, steps.offsets, *steps.moves)
    last, found = xp.scan(step, first, cells)
    return Belief(*last), Pass(*found)
