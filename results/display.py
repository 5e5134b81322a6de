"""Counts, figures and times as text, the same in the terminal, the dashboard, the report and LaTeX."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tspbench.protocol.jobs import JobKind
    from tspbench.protocol.settings import Budget

DISPUTED = "Disputed: the sweep holds numbers from an archive that failed verification."
PROVISIONAL = "Provisional: the sweep has not finished."
STATED = "A stated time was not measured: it is an equal share of a total that its authors gave."
MIXED_HARDWARE = "Times mix CPU models."
MISSING = "–"
SYMBOLS = {"beta": "β", "gamma": "γ"}
# A margin below this share of its mean comes from rounding alone.
NEGLIGIBLE = 1e-12
NEGLIGIBLE_GAP = 1e-7


def counted(number: int, noun: str) -> str:
    """Return `1 graph` or `1,200 graphs`."""
    ending = "es" if noun.endswith("ch") else "s"
    return f"{number:,} {noun}{'' if number == 1 else ending}"


def counted_jobs(jobs: Mapping["JobKind", int]) -> str:
    """Return `6 runs and 1 search`; empty if there are none."""
    nouns = {"constants": "β-and-γ measurement", "feature": "feature value"}
    parts = [counted(count, nouns.get(kind, kind)) for kind, count in jobs.items() if count]
    return listed(parts) if parts else ""


def listed(names: Sequence[str]) -> str:
    """Return `a`, `a and b` or `a, b and c`."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def capitalised(text: str) -> str:
    """Return the text with a capital first letter, and the rest unchanged."""
    return text[:1].upper() + text[1:]


def figure(value: float | None, digits: int = 4) -> str:
    """Round to significant digits, but keep every digit before the point."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0:
        return "0"
    if digits == 4 and 1e-9 < abs(value - 1) < 0.01:
        # The ratios of good algorithms differ only there.
        digits += max(1, -3 - math.floor(math.log10(abs(value - 1))))
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def trimmed(value: float, digits: int = 4) -> str:
    """Return a measured value, which may be whole or infinite, without trailing zeros."""
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    shown = figure(value, digits)
    return shown.rstrip("0").rstrip(".") if "." in shown and "e" not in shown else shown


def apart(first: float, second: float, digits: int = 4) -> tuple[str, str]:
    """Return two numbers with as many digits as tell them apart, unless only rounding does."""
    while not math.isclose(first, second) and trimmed(first, digits) == trimmed(second, digits):
        digits += 1
    return trimmed(first, digits), trimmed(second, digits)


def per_cent(share: float | None) -> str:
    """Return a share as `61.3%`, with more digits if only they tell it from 100%."""
    return MISSING if share is None else f"{apart(100 * share, 100, 3)[0]}%"


def axis_title(name: str) -> str:
    """Return what an axis calls the size or a measured value."""
    return "Vertices, n" if name == "size" else SYMBOLS.get(name, name)


def with_margin(mean: float | None, ci_high: float | None) -> str:
    """Return `mean ± half the interval`, both to one decimal place at which the margin shows."""
    if mean is None or ci_high is None:
        return figure(mean)
    shown, margin = figure(mean), ci_high - mean
    if "e" in shown or not mean:
        return f"{shown} ± {figure(margin, 2)}"
    places = len(shown.partition(".")[2])
    while margin > NEGLIGIBLE * abs(mean) and not round(margin, places):
        places += 1
    return f"{mean:.{places}f} ± {margin:.{places}f}"


def duration(seconds: float | None, times: str = "measured", *, digits: int = 3) -> str:
    """Return a time in s, ms or µs, with a mark if its algorithm's `times` are only stated."""
    if seconds is None:
        return MISSING
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("µs", 1e6)
    return f"{figure(seconds * scale, digits)} {unit}" + " (stated)" * (times == "stated")


def cpu_time(cpu_seconds: float | None, wall_seconds: float | None, times: str) -> str:
    """Return what a column of CPU times shows. A stated time is by the clock, and stands in for one."""
    return duration(wall_seconds if times == "stated" else cpu_seconds, times)


def run_time(run: Mapping[str, Any]) -> str:
    """Return the time of a row of the runs table, with whatever it had beyond one core and one graph."""
    shown = cpu_time(run["cpu_seconds"], run["wall_seconds"], run["times"])
    extras = [counted(run["cores"], "core")] if (run["cores"] or 1) > 1 else []
    extras += [counted(run["gpus"], "GPU")] if run["gpus"] else []
    extras += [f"batch of {run['batch_size']:,}"] if (run["batch_size"] or 1) > 1 else []
    return f"{shown} ({', '.join(extras)})" if extras and shown != MISSING else shown


def timed_label(label: str, times: str) -> str:
    """Return an algorithm's label for where its times are drawn or used, with a mark if they are stated."""
    return f"{label} (stated time)" if times == "stated" else label


def budget(allowed: "Budget") -> str:
    """Return `10 s`, or `10 s + 0.01 s for each vertex`."""
    parts = ((allowed.seconds, "s"), (allowed.per_vertex, "s for each vertex"))
    return " + ".join(f"{seconds:g} {unit}" for seconds, unit in parts if seconds)


def size_range(low: int, high: int) -> str:
    """Return `75`, or `75–125`."""
    return str(low) if low == high else f"{low}–{high}"


def interval(low: float | None, high: float | None) -> str:
    """Return `1.02–1.05`, with as many digits as tell the ends apart."""
    if low is None or high is None:
        return MISSING
    digits = 4
    while high - low > NEGLIGIBLE * abs(high) and figure(low, digits) == figure(high, digits):
        digits += 1
    ends = figure(low, digits), figure(high, digits)
    places = max(len(end.partition(".")[2]) for end in ends)
    if 1 <= low <= high < 10:
        ends = f"{low:.{places}f}", f"{high:.{places}f}"
    return ("–" if low >= 0 else " to ").join(ends)


def gap(per_cent: float | None) -> str:
    """Return a gap in per cent to two places, or more if only then it differs from none."""
    if per_cent is None:
        return MISSING
    if abs(per_cent) < NEGLIGIBLE_GAP:
        return "0"
    if abs(per_cent) < 0.01:
        return f"{per_cent:.{-math.floor(math.log10(abs(per_cent)))}f}"
    return f"{per_cent:.2f}" if abs(per_cent) < 10 else figure(per_cent, 3)


def target_title(per_cent: float) -> str:
    """Return `at` or `within 1% of`, which the name of a reference follows."""
    return f"within {per_cent:g}% of" if per_cent else "at"


def friedman_sentence(graphs: int, p: float, critical_difference: float) -> str:
    """Say what Friedman's test found, and how far apart two mean ranks must be."""
    return (
        f"Friedman’s test on {counted(graphs, 'graph')}: {p_clause(p)}; two mean ranks differ significantly "
        f"if they are {critical_difference:.2f} apart (Nemenyi)."
    )


def p_clause(p: float) -> str:
    """Return `p = 0.012` or `p < 0.001`."""
    return f"p {p_value(p)}" if p < 0.001 else f"p = {p_value(p)}"


def p_value(p: float | None) -> str:
    """Return a p-value to three places, or `< 0.001`."""
    return MISSING if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}"
