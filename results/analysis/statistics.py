"""Means, intervals, quantiles and fits, on plain arrays. With too few samples, the answer is NaN."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tspbench.base.arrays import Floats, Integers

CONFIDENCE = 0.95


class Stretches(NamedTuple):
    """The class of each of some values, run-length encoded, so that neighbours are summed in one step."""

    starts: Integers
    lengths: Integers
    classes: Integers
    length: int  # how many classes there are

    @classmethod
    def of(cls, classes: Integers, length: int) -> "Stretches":
        starts = np.flatnonzero(np.r_[len(classes) > 0, classes[1:] != classes[:-1]])
        return cls(starts, np.diff(starts, append=len(classes)), classes[starts], length)

    @property
    def counts(self) -> Integers:
        return sums(self.classes, self.lengths, self.length).astype(np.int64)

    def sums(self, values: Floats) -> Floats:
        return sums(self.classes, np.add.reduceat(values, self.starts), self.length)

    def maxima(self, values: Floats) -> Floats:
        """NaN values are left out."""
        largest = np.full(self.length, np.nan)
        np.fmax.at(largest, self.classes, np.fmax.reduceat(values, self.starts))
        return largest

    def spread(self, by_class: Floats) -> Floats:
        """Return, for each value, the entry of its class."""
        return np.repeat(by_class[self.classes], self.lengths)


class Moments(NamedTuple):
    """For each of some classes of samples: their number, sum, and sum of squared deviations."""

    samples: Integers
    total: Floats
    squares: Floats

    @classmethod
    def of(cls, classes: Integers, values: Floats, length: int) -> "Moments":
        """`classes` gives each value's class, below `length`. NaN values are left out."""
        if (missing := np.isnan(values)).any():
            classes, values = classes[~missing], values[~missing]
        stretches = Stretches.of(classes, length)
        with np.errstate(all="ignore"):
            samples, total = stretches.counts, stretches.sums(values)
            deviations = values - stretches.spread(total / samples)
            return cls(samples, total, stretches.sums(np.square(deviations, out=deviations)))

    def pooled(self, rows: Integers, classes: Integers, length: int) -> "Moments":
        """Return the moments of coarser classes: class `rows[i]` becomes part of `classes[i]`."""
        part = Moments(self.samples[rows], self.total[rows], self.squares[rows])
        samples = sums(classes, part.samples, length).astype(np.int64)
        total = sums(classes, part.total, length)
        with np.errstate(all="ignore"):
            between = np.where(part.samples, part.samples * (part.mean - (total / samples)[classes]) ** 2, 0)
        return Moments(samples, total, sums(classes, part.squares + between, length))

    def joined(self, other: "Moments") -> "Moments":
        """Return the moments of both sets of samples, class by class."""
        length = len(self.samples)
        both = Moments._make(map(np.concatenate, zip(self, other, strict=True)))
        return both.pooled(np.arange(2 * length), np.tile(np.arange(length), 2), length)

    @property
    def mean(self) -> Floats:
        return self.total / np.where(self.samples > 0, self.samples, np.nan)

    @property
    def deviation(self) -> Floats:
        return np.sqrt(self.squares / np.where(self.samples > 1, self.samples - 1, np.nan))

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """Student's confidence interval for the mean."""
        with np.errstate(invalid="ignore"):
            margin = _student(self.samples - 1) * self.deviation / np.sqrt(np.maximum(self.samples, 1))
            return self.mean - margin, self.mean + margin


def finite(number: float) -> float | None:
    """Return the number, or None for NaN and infinity, which JSON lacks."""
    return number if math.isfinite(number) else None


def with_gaps(values: NDArray[Any]) -> list[Any]:
    """Return a list that has None for NaN."""
    gaps = np.isnan(values)
    listed: list[Any] = (np.where(gaps, np.array(None), values) if gaps.any() else values).tolist()
    return listed


def sums(classes: Integers, values: ArrayLike, length: int) -> Floats:
    """Return the sum of the values in each of `length` classes."""
    return np.bincount(classes, np.asarray(values, dtype=float), length).astype(float, copy=False)


class Estimate(NamedTuple):
    """A mean with its confidence interval."""

    mean: float
    ci_low: float
    ci_high: float


def mean_with_interval(values: Floats, confidence: float = CONFIDENCE) -> Estimate:
    """Return the mean of the values, with Student's interval."""
    if not len(values):
        return Estimate(math.nan, math.nan, math.nan)
    with np.errstate(all="ignore"):
        mean = float(values.sum()) / len(values)
        deviation = np.sqrt(np.square(values - mean).sum() / (len(values) - 1))
    margin = _student_quantile(len(values) - 1, confidence) * float(deviation) / math.sqrt(len(values))
    return Estimate(mean=mean, ci_low=mean - margin, ci_high=mean + margin)


def stratified_mean(strata: Moments) -> Estimate:
    """Return the mean of all samples, with an interval that takes the classes as chosen rather than drawn.

    Only the spread within each class counts, with Satterthwaite's degrees of freedom. Classes of one sample
    show no spread, so they get that of all samples; if all are such, this is Student's plain interval.
    """
    rows = np.arange(len(strata.samples))
    whole = strata.pooled(rows, np.zeros_like(rows), 1)
    count, mean = whole.samples.item(), whole.mean.item()
    if count < 2:
        return Estimate(mean, math.nan, math.nan)
    several = strata.samples > 1
    samples = np.append(strata.samples[several], np.count_nonzero(strata.samples == 1))
    freedom = np.append(strata.samples[several] - 1, count - 1)
    with np.errstate(all="ignore"):
        parts = samples * np.append(strata.squares[several], whole.squares) / freedom / count**2
        if not 0 < (variance := float(parts.sum())) < math.inf:
            return Estimate(mean, mean - variance, mean + variance)
        margin = _student_quantile(1 / float((np.square(parts / variance) / freedom).sum())) * variance**0.5
    return Estimate(mean, mean - margin, mean + margin)


def exponential(logarithmic: Estimate) -> Estimate:
    """Return the geometric mean and its interval, from the mean of the logarithms."""
    with np.errstate(over="ignore"):
        return Estimate._make(np.exp(logarithmic).tolist())


def logarithms(values: Floats) -> Floats:
    """Return the natural logarithms; that of 0 is minus infinity."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def quantiles(classes: Integers, values: Floats, length: int, shares: Sequence[float]) -> list[Floats]:
    """Return an array for each share, interpolated linearly as NumPy and pandas do."""
    known = ~np.isnan(values)
    classes, values = classes[known], values[known]
    ordered = np.append(values[np.lexsort((values, classes))], np.nan)
    counts = np.bincount(classes, minlength=length)
    starts = np.where(counts, np.cumsum(counts) - counts, len(values))
    answers = []
    for share in shares:
        position = share * np.maximum(counts - 1, 0)
        low, high = (ordered[starts + rounded(position).astype(np.int64)] for rounded in (np.floor, np.ceil))
        answers.append(low + (high - low) * (position % 1))
    return answers


class Growth(NamedTuple):
    """Time is about proportional to size ** exponent."""

    exponent: float
    ci_low: float
    ci_high: float

    @property
    def margin(self) -> float:
        return self.ci_high - self.exponent


def fit_growth(sizes: Integers, seconds: Floats) -> Growth | None:
    """Fit a line to the logarithms, over the larger half of the sizes: fixed costs rule the rest."""
    timed = seconds > 0
    distinct = np.unique(sizes[timed])
    if len(distinct) < 3:
        return None
    smallest = distinct[min(len(distinct) // 2, len(distinct) - 3)]
    used = timed & (sizes >= smallest)
    x, y = np.log(sizes[used]), np.log(seconds[used])
    x, y = x - x.mean(), y - y.mean()
    slope = float(x @ y / (x @ x))
    error = math.sqrt(np.square(y - slope * x).sum() / (len(x) - 2) / (x @ x))
    margin = error * _student_quantile(len(x) - 2)
    return Growth(slope, slope - margin, slope + margin)


def _student(freedom: Integers) -> Floats:
    distinct, inverse = np.unique(freedom, return_inverse=True)
    return np.array([_student_quantile(each) for each in distinct.tolist()])[inverse]


@lru_cache(maxsize=4096)
def _student_quantile(freedom: float, confidence: float = CONFIDENCE) -> float:
    # Imported late, since the dashboard should answer before SciPy has loaded.
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + confidence) / 2)) if freedom > 0 else math.nan
