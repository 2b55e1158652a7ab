"""LD score regression (Bulik-Sullivan 2015a and b; Finucane 2015) and GNOVA (Lu 2017), on arrays in genome order."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

BLOCKS = 200
_FIRST_STEP_CHISQ = 30
_REWEIGHTINGS = 2
_LEAST_INTERCEPT = 0.05  # in weights only, which must stay positive


class Estimate(NamedTuple):
    """A value, and the same without each block of variants in turn: the jackknife."""

    value: np.ndarray
    without_block: np.ndarray

    @property
    def se(self) -> np.ndarray:
        return np.sqrt((BLOCKS - 1) * self.without_block.var(axis=0))

    @property
    def p(self) -> np.ndarray:
        return np.vectorize(math.erfc)(np.abs(self.value / self.se) / math.sqrt(2))


class Line(NamedTuple):
    slope: Estimate
    intercept: Estimate


class Scores(NamedTuple):
    """Variants' LD scores; those that count only the regression's variants; and the variants that h² is spread over."""

    total: np.ndarray
    overcounting: np.ndarray
    variants: float


def derive(function: Callable[..., np.ndarray], *estimates: Estimate) -> Estimate:
    """The estimate of a function of others, with its own jackknife."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return Estimate(*(function(*parts) for parts in zip(*estimates, strict=True)))


def heritability(z: np.ndarray, n: np.ndarray, scores: Scores, intercept: float | None, two_steps: bool) -> Line:
    """The slope is h². In two steps, the intercept comes from the variants without a strong effect."""
    chisq, x = z**2, n * scores.total / scores.variants
    variance, uncounted = _z_variance(n, scores), 1 / np.maximum(scores.overcounting, 1)

    def weights(h2: float, intercept: float) -> np.ndarray:
        return uncounted / variance(h2, intercept) ** 2

    start = (chisq.mean() - 1) / x.mean(), 1.0
    if intercept is not None:
        return _reweighted(x, chisq, weights, (start[0], intercept), _edges(len(z)), intercept)
    if not two_steps:
        return _reweighted(x, chisq, weights, start, _edges(len(z)))
    weak = chisq < _FIRST_STEP_CHISQ
    edges = np.r_[0, np.flatnonzero(weak)[_edges(weak.sum())[1:-1]], len(z)]
    first = _reweighted(x, chisq, lambda *line: weights(*line) * weak, start, edges)
    second = _reweighted(x, chisq, weights, start, edges, float(first.intercept.value))
    # An error in the intercept moves the slope the other way.
    weighted = weights(*start) * x
    leverage, held = weighted.sum() / (weighted @ x), first.intercept.value
    return Line(derive(lambda h2, base: h2 - leverage * (base - held), second.slope, first.intercept), first.intercept)


def partitioned(z: np.ndarray, n: np.ndarray, by_annotation: np.ndarray, scores: Scores) -> Line:
    """The slopes are what being in each annotation adds to a variant's h². `scores` sums over the annotations."""
    chisq = z**2
    h2 = (chisq.mean() - 1) / (n * scores.total / scores.variants).mean()
    weights = 1 / (_z_variance(n, scores)(h2, 1) ** 2 * np.maximum(scores.overcounting, 1))
    fit = _least_squares(lambda block: by_annotation[block] * n[block, None], chisq, weights, _edges(len(z)))
    return Line(derive(lambda terms: terms[..., :-1], fit), derive(lambda terms: terms[..., -1], fit))


def enrichment(slopes: Estimate, overlaps: np.ndarray, sizes: np.ndarray, variants: float) -> dict[str, np.ndarray]:
    """Each annotation's share of h² over its share of variants. `overlaps` counts the variants in each pair."""
    from scipy.special import stdtr

    whole = derive(lambda slope: (slope @ sizes)[..., None], slopes)
    is_set = np.isclose(np.diag(overlaps), sizes)  # a continuous annotation has no share
    inside = derive(lambda slope: np.where(is_set, slope @ overlaps, np.nan), slopes)
    sizes = np.where(is_set, sizes, np.nan)
    share = derive(np.divide, inside, whole)
    # The ratio is far from normal, so the test is of the difference in h² a variant, inside and outside.
    outside = np.where(sizes < variants, variants - sizes, np.nan)
    excess = derive(lambda inside, whole: inside / sizes - (whole - inside) / outside, inside, whole)
    return {
        "share_of_variants": sizes / variants,
        "share_of_h2": share.value,
        "enrichment": share.value * variants / sizes,
        "se": share.se * variants / sizes,
        "p": 2 * stdtr(BLOCKS, -np.abs(excess.value / excess.se)),
    }


def covariance(z: list[np.ndarray], n: list[np.ndarray], scores: Scores, alone: list[Line]) -> Line:
    """The slope is the genetic covariance of two traits. People in both studies raise only the intercept."""
    product, joint_n = z[0] * z[1], np.sqrt(n[0] * n[1])
    x, floored = joint_n * scores.total / scores.variants, joint_n * np.maximum(scores.total, 1) / scores.variants
    first, second = (
        _z_variance(size, scores)(float(line.slope.value), float(line.intercept.value))
        for size, line in zip(n, alone, strict=True)
    )

    def weights(slope: float, intercept: float) -> np.ndarray:
        expected = np.clip(slope, -1, 1) * floored + intercept
        return 1 / ((first * second + expected**2) * np.maximum(scores.overcounting, 1))

    return _reweighted(x, product, weights, (product.mean() / x.mean(), 0.0), _edges(len(x)))


def moment(products: np.ndarray, n: np.ndarray, scores: Scores, intercept: Estimate | None = None) -> Estimate:
    """GNOVA's estimate: the mean product of Z scores, less its `intercept` (or 1), over what a unit of h² would add."""
    edges = _edges(len(n))
    sums = (_sum(values, edges) for values in (products, np.ones(len(n)), n * scores.total / scores.variants))
    base = intercept or _exactly(1)
    return derive(lambda base, products, count, unit: (products - base * count) / unit, base, *sums)


def _z_variance(n: np.ndarray, scores: Scores) -> Callable[[float, float], np.ndarray]:
    """The variance of Z that a given h² and intercept imply."""
    x = n * np.maximum(scores.total, 1) / scores.variants
    return lambda h2, intercept: max(intercept, _LEAST_INTERCEPT) + np.clip(h2, 0, 1) * x


def _edges(count: int) -> np.ndarray:
    return np.linspace(0, count, BLOCKS + 1).astype(int)


def _reweighted(
    x: np.ndarray,
    y: np.ndarray,
    weights: Callable[[float, float], np.ndarray],
    start: tuple[float, float],
    edges: np.ndarray,
    intercept: float | None = None,
) -> Line:
    """A line whose weights come from its own last fit."""
    for _ in range(_REWEIGHTINGS + 1):
        weight = weights(*start)
        weighted = weight * x
        ones, xs = _sum(weight, edges), _sum(weighted, edges)
        xx, ys, xy = _sum(weighted * x, edges), _sum(weight * y, edges), _sum(weighted * y, edges)
        base = derive(_intercept, ones, xs, xx, ys, xy) if intercept is None else _exactly(intercept)
        slope = derive(lambda base, xs, xx, xy: (xy - base * xs) / xx, base, xs, xx, xy)
        start = float(slope.value), float(base.value)
    return Line(slope, base)


def _exactly(value: float) -> Estimate:
    return Estimate(np.array(float(value)), np.full(BLOCKS, float(value)))


def _intercept(ones: np.ndarray, xs: np.ndarray, xx: np.ndarray, ys: np.ndarray, xy: np.ndarray) -> np.ndarray:
    return (xx * ys - xs * xy) / (ones * xx - xs**2)


def _sum(values: np.ndarray, edges: np.ndarray) -> Estimate:
    return _total(np.add.reduceat(values, edges[:-1]))


def _total(by_block: np.ndarray) -> Estimate:
    whole = by_block.sum(axis=0)
    return Estimate(whole, whole - by_block)


def _least_squares(
    x_of: Callable[[slice], np.ndarray], y: np.ndarray, weights: np.ndarray, edges: np.ndarray
) -> Estimate:
    """The slopes, then the intercept. Only one block of the predictors is in memory at a time."""
    sums = []
    for block in (slice(*ends) for ends in pairwise(edges)):
        columns = np.column_stack([x_of(block), np.ones(len(y[block])), y[block]])
        sums.append((columns.T * weights[block]) @ columns)
    products = _total(np.array(sums))
    whole = products.value
    scale = np.sqrt(np.diag(whole)[:-1])
    if not scale.all() or np.linalg.cond(whole[:-1, :-1] / np.outer(scale, scale)) > 1e9:
        raise np.linalg.LinAlgError
    return derive(lambda sums: np.linalg.solve(sums[..., :-1, :-1], sums[..., :-1, -1:])[..., 0], products)
