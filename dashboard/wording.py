"""Counts, rates and times as the pages word them."""

import time

from flask import Blueprint

routes = Blueprint("wording", __name__)

NOTHING = "–"
MINUTE, HOUR, DAY = 60, 3600, 86400


@routes.app_template_filter()
def count(number: int) -> str:
    return f"{number:,}"


@routes.app_template_filter()
def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@routes.app_template_filter()
def rate(per_second: float | None) -> str:
    if per_second is None:
        return NOTHING
    return f"{per_second:,.0f}" if per_second >= 10 else f"{per_second:.2g}"


@routes.app_template_filter()
def span(seconds: float | None) -> str:
    """Return a rough length of time, in at most two units."""
    if seconds is None:
        return NOTHING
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
    seconds = time.time() - moment
    if seconds > 7 * DAY:
        return time.strftime("%Y-%m-%d", time.localtime(moment))
    return "just now" if seconds < 5 else f"{span(seconds)} ago"


@routes.app_template_filter()
def sentence(phrase: str) -> str:
    return f"{phrase[:1].upper()}{phrase[1:].removesuffix('.')}."
