"""Jinja filters that write counts, rates and times as text."""

import math
import time

from flask import Blueprint

from tspbench.results import display
from tspbench.results.display import MISSING
from tspbench.results.export.terms import explained, explanations
from tspbench.results.reading.errors import error_summary

routes = Blueprint("template_filters", __name__)
for shared in (
    display.budget,
    display.counted,
    display.duration,
    display.figure,
    display.p_value,
    display.interval,
    display.run_time,
    error_summary,
    explained,
):
    routes.add_app_template_filter(shared)
routes.add_app_template_global(explanations)

MINUTE, HOUR, DAY = 60, 3600, 86400


@routes.app_template_filter()
def count(number: int) -> str:
    """Write a whole number with commas between its thousands."""
    return f"{number:,}"


@routes.app_template_filter()
def amount(value: float | str | None, digits: int = 6) -> str:
    """Show a weight or a constant. A whole one is shown in full, and JSON's infinity is text."""
    if value is None:
        return MISSING
    number = float(value)
    if math.isinf(number):
        return display.trimmed(number)
    return f"{number:,.0f}" if number.is_integer() and number < 1e15 else display.figure(number, digits)


@routes.app_template_filter()
def rate(per_second: float | None) -> str:
    """Write runs per second, to two digits if there are fewer than ten."""
    if per_second is None:
        return MISSING
    return f"{per_second:,.0f}" if per_second >= 10 else f"{per_second:.2g}"


@routes.app_template_filter()
def span(seconds: float | None) -> str:
    """Return a rough length of time, in at most two units."""
    if seconds is None:
        return MISSING
    if round(seconds) < MINUTE:
        return f"{max(round(seconds), 1)} s"
    minutes = round(seconds / MINUTE)
    if minutes < 60:
        return f"{minutes} min"
    if minutes < 24 * 60:
        return "{} h {} min".format(*divmod(minutes, 60))
    return "{:,} d {} h".format(*divmod(round(seconds / HOUR), 24))


@routes.app_template_filter()
def ago(moment: float) -> str:
    """Say how long ago a Unix time was, or give its date after a week."""
    seconds = time.time() - moment
    if seconds > 7 * DAY:
        return time.strftime("%Y-%m-%d", time.localtime(moment))
    return "just now" if seconds < 5 else f"{span(seconds)} ago"


@routes.app_template_filter()
def sentence(phrase: str) -> str:
    """Give a phrase a capital letter and a full stop."""
    return display.capitalised(phrase).removesuffix(".") + "."


@routes.app_template_filter()
def percent(share: float | None) -> str:
    """Write a share as a signed percentage, to two digits."""
    if share is None or math.isnan(share):
        return MISSING
    return f"{'+' * (share > 0)}{display.figure(100 * share, 2)}%".replace("-", "−")
