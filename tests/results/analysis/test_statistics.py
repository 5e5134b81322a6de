import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tspbench.results.analysis.rank_tests import friedman, graphs_needed, holm, rank_sum_test, wilcoxon
from tspbench.results.analysis.statistics import (
    Moments,
    fit_growth,
    mean_with_interval,
    quantiles,
    stratified_mean,
)


def samples(seed):
    """Values in classes 0 to 5 of 7, in no order and with gaps."""
    random = np.random.default_rng(seed)
    classes, values = random.integers(0, 6, 200), random.lognormal(size=200)
    values[random.random(200) < 0.1] = np.nan
    return classes, values


def test_intervals_are_those_of_students_t():
    values = np.random.default_rng(0).normal(size=9)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert mean_with_interval(values) == pytest.approx((values.mean(), *expected))


def test_one_sample_has_a_mean_but_no_interval():
    assert mean_with_interval(np.array([3.0])) == pytest.approx((3, np.nan, np.nan), nan_ok=True)


def test_pooled_moments_are_those_of_the_pooled_values():
    classes, values = samples(1)
    pooled = Moments.of(classes, values, 7).pooled(np.arange(7), np.arange(7) % 2, 2)
    expected = pd.Series(values).groupby(classes % 2).agg(["count", "mean", "std"])
    np.testing.assert_allclose(np.c_[pooled.samples, pooled.mean, pooled.deviation], expected)


def test_a_large_offset_does_not_swallow_the_deviation():
    moments = Moments.of(np.zeros(3, np.int64), 1e12 + np.array([1.0, 2, 3]), 1)
    assert moments.deviation.item() == 1


def test_quantiles_are_those_of_pandas():
    classes, values = samples(2)
    shares = [0, 0.25, 0.5, 0.95, 1]
    expected = pd.Series(values).groupby(classes).quantile(shares).unstack().reindex(range(7))
    np.testing.assert_allclose(np.transpose(quantiles(classes, values, 7, shares)), expected)


@pytest.mark.parametrize(
    ("count", "digits"), [(1, 9), (6, 9), (50, 9), (51, 9), (3000, 9), (8, 0), (200, 0), (3000, 1)]
)
def test_wilcoxon_agrees_with_scipy_with_and_without_ties(count, digits):
    differences = np.random.default_rng(count).normal(0.1, 2, count).round(digits)
    p_value, mostly_positive = wilcoxon(differences)
    assert p_value == pytest.approx(stats.wilcoxon(differences).pvalue, rel=1e-9)
    assert wilcoxon(-differences) == (p_value, not mostly_positive)
    assert wilcoxon(np.abs(differences))[1]


def test_identical_weights_are_no_evidence():
    assert wilcoxon(np.zeros(100)) == (1, False)


def test_holm_steps_down_and_never_reorders():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm(np.array([0.6, 0.7])).tolist() == [1, 1]


def test_growth_is_a_regression_over_the_larger_half_of_the_sizes():
    sizes = np.arange(10, 110, 10)
    seconds = (1e-4 + 1e-8 * sizes**3) * np.random.default_rng(3).uniform(0.9, 1.1, 10)
    line = stats.linregress(np.log(sizes[5:]), np.log(seconds[5:]))
    low, high = stats.t.interval(0.95, 3, line.slope, line.stderr)
    assert fit_growth(sizes, seconds) == pytest.approx((line.slope, low, high))


def test_growth_needs_three_timed_sizes():
    assert fit_growth(np.array([10, 20, 30, 40]), np.array([0, 1, 2, np.nan])) is None


@pytest.mark.parametrize("seed", range(4))
def test_the_rank_sum_test_agrees_with_scipy(seed):
    random = np.random.default_rng(seed)
    first, second = random.normal(size=10), random.normal(1, size=7)
    assert rank_sum_test(first, second).p_value == pytest.approx(
        stats.mannwhitneyu(first, second, method="exact").pvalue
    )
    first, second = random.integers(0, 4, 5), random.integers(1, 5, 6)
    exact = stats.mannwhitneyu(first, second, method=stats.PermutationMethod(n_resamples=np.inf))
    assert rank_sum_test(first, second).p_value == pytest.approx(exact.pvalue)
    first, second = random.integers(0, 9, 40), random.integers(1, 10, 30)
    assert rank_sum_test(first, second).p_value == pytest.approx(
        stats.mannwhitneyu(first, second, use_continuity=False).pvalue
    )


@pytest.mark.parametrize("count", [3, 5, 20])
def test_friedman_and_nemenyi_agree_with_scipy(count):
    weights = np.random.default_rng(count).integers(0, 6, (count, 30)) + np.arange(count)[:, None] // 2
    test, expected = friedman(stats.rankdata(weights, axis=0)), stats.friedmanchisquare(*weights)
    assert (test.statistic, test.p_value) == pytest.approx(tuple(expected), rel=1e-9, abs=0)
    quantile = stats.studentized_range.ppf(0.95, count, np.inf) / np.sqrt(2)
    assert test.critical_difference == pytest.approx(quantile * np.sqrt(count * (count + 1) / (6 * 30)))


def test_friedman_finds_nothing_where_all_tie():
    assert friedman(np.full((3, 5), 2.0)).p_value == 1


@pytest.mark.parametrize("tests", [1, 3, 10, 45, 190])
def test_the_graphs_needed_are_the_fewest_on_which_a_test_can_pass(tests):
    passes = [stats.wilcoxon(np.arange(1, graphs + 1)).pvalue * tests < 0.05 for graphs in range(1, 20)]
    assert graphs_needed(tests) == passes.index(True) + 1


def test_a_stratified_interval_of_two_equal_classes_is_half_of_welchs():
    random = np.random.default_rng(0)
    first, second = random.normal(5, 1, 12), random.normal(50, 3, 12)
    found = stratified_mean(Moments.of(np.repeat([0, 2], 12), np.r_[first, second], 3))
    low, high = stats.ttest_ind(first, -second, equal_var=False).confidence_interval()
    assert (found.ci_low, found.ci_high) == pytest.approx((low / 2, high / 2))


def test_classes_of_one_sample_give_students_plain_interval():
    values = np.random.default_rng(0).normal(size=9)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert stratified_mean(Moments.of(np.arange(9), values, 9))[1:] == pytest.approx(tuple(expected))


def test_stratified_intervals_cover_the_mean_of_the_chosen_classes_95_times_in_100():
    random, classes = np.random.default_rng(1), np.repeat(np.arange(4), [3, 8, 5, 4])
    draws = (random.normal(10.0 * classes, 1.0 + classes) for _ in range(1000))
    found = [stratified_mean(Moments.of(classes, values, 4)) for values in draws]
    covered = np.mean([each.ci_low < 10 * classes.mean() < each.ci_high for each in found])
    assert covered == pytest.approx(0.95, abs=0.02)
