"""Every model as a weighted sum of models with independent entries.

With g_n ∝ exp(−|g|^p_n), a monomial's mean on the ball is its mean under g times Γ(1+S)/Γ(1+S+a),
where S = Σ 1/p_n and a = Σ α_n/p_n. For one p that factor depends only on the degree. Otherwise
Hankel's integral, 1/Γ(b) = (1/2πi) ∮ e^s s^(−b) ds, makes it a sum over the nodes of a contour.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.signals.priors import BernoulliGaussian, Laplace, LpBall, Model

_NODES = 48  # quadrature nodes on the upper half of a contour; the lower half is its conjugate
_SHARED_CONTOUR_LOSS = 5.0  # orders share a contour while cancellation loses less than e^5
_MAX_LOSS = 19.0  # if cancellation loses more than e^19, fewer than eight digits are left


class InexactError(ArithmeticError):
    """Double precision cannot hold these moments."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """For x of unit variance, and q_n the energy of u in group n of its entries,

    E⟨u,x⟩^2k / (2k)! = Re Σ_j weights[k, j] · [z^k] Π_n Σ_m series[m, j, n] · (q_n z)^m.
    """

    series: AnyArray
    weights: AnyArray
    group: int = 1


def mixture_of(model: Model, order: int) -> Mixture:
    """The model as a mixture that is exact for the moments up to the power 2·order."""
    k = np.arange(order + 1)[:, None, None]
    ones = np.ones((order + 1, 1))
    if isinstance(model, Laplace):
        return Mixture(np.tile(0.5**k, model.size), ones)
    if isinstance(model, BernoulliGaussian):
        series = np.where(
            k, model.density * np.exp(-k * np.log(2 * model.density) - gammaln(k + 1)), 1
        )
        return Mixture(np.tile(series, model.size // model.group), ones, model.group)
    return _ball_mixture(LpBall(model.exponents), order)


def _ball_mixture(ball: LpBall, order: int) -> Mixture:
    shares, k = 1 / ball.exponents, np.arange(order + 1)[:, None, None]
    whole = 1 + shares.sum()
    logs = gammaln((2 * k + 1) * shares) - gammaln(shares) - gammaln(2 * k + 1)
    logs = logs - k * np.log(ball.variances)
    least, most = whole + 2 * k.ravel() * shares.min(), whole + 2 * k.ravel() * shares.max()
    if shares.min() == shares.max():
        log_nodes = np.log([(whole + most[-1]) / 2])
        log_weights = gammaln(whole) - gammaln(most)[:, None] + (most - whole)[:, None] * log_nodes
    else:
        log_nodes, log_weights = _contours(least, most)
        log_weights = log_weights + gammaln(whole) - whole * log_nodes
    with np.errstate(over="ignore"):
        series = np.exp(logs - 2 * k * shares * log_nodes[:, None])
        mixture = Mixture(series, np.exp(log_weights))
    if not (np.isfinite(mixture.series).all() and np.isfinite(mixture.weights).all()):
        raise InexactError
    return mixture


def _contours(least: FloatArray, most: FloatArray) -> tuple[AnyArray, AnyArray]:
    """log s and each order's log(e^s ds / 2πi), on parabolas s = z(1 + iθ)² near the saddles."""
    nodes, weights, first = [], [], 0
    while first < len(least):
        last = first
        while (
            last + 1 < len(least)
            and _saddle(least[first], most[last + 1])[1] < _SHARED_CONTOUR_LOSS
        ):
            last += 1
        crossing, loss = _saddle(least[first], most[last])
        if loss > _MAX_LOSS:
            raise InexactError
        step = (42 / crossing) ** 0.5 / _NODES
        while crossing * (step * _NODES) ** 2 + least[first] * np.log1p((step * _NODES) ** 2) > 50:
            step *= 0.95
        line = 1 + 1j * step * (np.arange(_NODES) + 0.5)
        served = np.full((len(least), _NODES), -np.inf, complex)
        served[first : last + 1] = crossing * line**2 + np.log(2 * step * crossing * line / np.pi)
        nodes.append(np.log(crossing) + 2 * np.log(line))
        weights.append(served)
        first = last + 1
    return np.concatenate(nodes), np.hstack(weights)


def _saddle(least: float, most: float) -> tuple[float, float]:
    """Where a contour should cross the real axis to serve every 1/Γ(b) in a range of b, and the
    logarithm of the factor that cancellation then loses."""
    if most - least < 1e-6:
        return max(least, 4.0), 0.0
    crossing = float(np.exp((most * np.log(most) - least * np.log(least)) / (most - least) - 1))
    return max(crossing, 4.0), float(crossing - least + least * np.log(least / crossing))
