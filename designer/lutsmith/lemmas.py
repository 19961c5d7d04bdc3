"""Lemmas 1 to 3 of the paper, for x uniform on the ball Σ|x_n|^p_n ≤ 1.

`p` holds one exponent for each entry. Where the length follows from another argument, one number
will do. Entries are counted from 0.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations_with_replacement
from math import comb, factorial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.errors import InputError
from lutsmith.signals.mixtures import InexactError, mixture_of
from lutsmith.signals.priors import LpBall, log_volume
from lutsmith.signals.series import product

__all__ = ["inner_product_moment", "monomial_moment", "volume"]

_MAX_POWER = 100
_MAX_TERMS = 200_000
_MAX_CANCELLATION = 1e5


def volume(p: ArrayLike) -> float:
    """Lemma 1: the volume of the ball."""
    return float(np.exp(log_volume(_exponents(p, np.size(p)))))


def monomial_moment(p: ArrayLike, powers: ArrayLike) -> float:
    """Lemma 2: E Π x_n^powers[n]."""
    alpha = _vector("powers", powers)
    if (alpha < 0).any() or (alpha % 1).any():
        raise InputError(f"powers is {alpha.tolist()}; it must hold whole numbers from 0")
    shares = 1 / _exponents(p, len(alpha))
    return 0.0 if (alpha % 2).any() else _even_monomial(shares, alpha)


def inner_product_moment(p: ArrayLike, u: ArrayLike, power: int, *entries: int) -> float:
    """Lemma 3: E⟨u,x⟩^power; with one entry or two, E x_i⟨u,x⟩^power or E x_i x_j⟨u,x⟩^power."""
    direction = _vector("u", u)
    ball = LpBall(_exponents(p, len(direction)))
    if power not in range(_MAX_POWER + 1):
        raise InputError(f"power is {power}; it must be a whole number from 0 to {_MAX_POWER}")
    if any(entry not in range(len(direction)) for entry in entries):
        raise InputError(f"the entries are {entries}; each must be from 0 to {len(direction) - 1}")
    if (power + len(entries)) % 2:
        return 0.0
    try:
        return _by_contour(ball, direction, int(power), Counter(map(int, entries)))
    except InexactError:
        return _term_by_term(ball, direction, int(power), [int(entry) for entry in entries])


def _by_contour(ball: LpBall, u: FloatArray, power: int, extra: Counter[int]) -> float:
    order = (power + extra.total()) // 2
    mixture, deviations = mixture_of(ball, order), ball.variances**0.5
    total: AnyArray = np.eye(order + 1, 1) * np.ones(mixture.weights.shape[1])
    for n, deviation in enumerate(deviations):
        # Each factor x_n is a derivative by u_n.
        factors = [
            factorial(2 * k) / factorial(left) * (u[n] * deviation) ** left * deviation ** extra[n]
            if (left := 2 * k - extra[n]) >= 0
            else 0.0
            for k in range(order + 1)
        ]
        total = product(total, mixture.series[:, :, n] * np.array(factors)[:, None])
    terms = factorial(power) * mixture.weights[order] * total[order]
    if not np.abs(terms).sum() <= _MAX_CANCELLATION * abs(terms.sum().real):
        raise InexactError
    return float(terms.sum().real)


def _term_by_term(ball: LpBall, u: FloatArray, power: int, entries: Sequence[int]) -> float:
    """For exponents so far apart that the contour integral cancels itself."""
    size, order = len(u), (power + len(entries)) // 2
    if comb(size + order - 1, order) > _MAX_TERMS:
        raise InputError(
            f"exponents from {ball.exponents.min():g} to {ball.exponents.max():g} are too far "
            f"apart for an exact moment of power {power}; lower the power"
        )
    total, extra = 0.0, np.bincount(np.array(entries, int), minlength=size)
    for pairs in combinations_with_replacement(range(size), order):
        powers = 2 * np.bincount(np.array(pairs, int), minlength=size)
        if ((alpha := powers - extra) >= 0).all():
            ways = np.exp(gammaln(power + 1) - gammaln(alpha + 1).sum())
            total += ways * np.prod(u**alpha) * _even_monomial(1 / ball.exponents, powers)
    return float(total)


def _even_monomial(shares: FloatArray, powers: AnyArray) -> float:
    raised = (powers + 1) * shares
    logs = np.sum(gammaln(raised) - gammaln(shares)) + gammaln(1 + shares.sum())
    return float(np.exp(logs - gammaln(1 + raised.sum())))


def _exponents(p: ArrayLike, size: int) -> FloatArray:
    exponents = _vector("p", p)
    if (exponents <= 0).any():
        raise InputError(f"p holds {exponents.min():g}; every exponent must be above 0")
    if len(exponents) != size and np.ndim(p):
        raise InputError(f"p lists {len(exponents)} exponents, but the vector has {size} entries")
    return np.broadcast_to(exponents, size)


def _vector(name: str, values: ArrayLike) -> FloatArray:
    array = np.atleast_1d(values)
    if (
        array.dtype.kind not in "iuf"
        or array.ndim > 1
        or not array.size
        or not np.isfinite(array).all()
    ):
        raise InputError(f"{name} must be a list of finite real numbers")
    return array.astype(np.float64)
