"""Each request's own connection to the store, and the view of it that all requests share."""

from pathlib import Path

from flask import Blueprint, current_app, g

from tspbench.dashboard.live.views import LiveViews
from tspbench.store.database import Database

routes = Blueprint("connections", __name__)


def directory() -> Path:
    """Return the data folder that this dashboard shows."""
    folder: Path = current_app.config["DIRECTORY"]
    return folder


def database() -> Database:
    """Return this request's connection, which is opened on first use and closed with the request."""
    if "database" not in g:
        g.database = Database(directory())
    opened: Database = g.database
    return opened


def live() -> LiveViews:
    """Return the views that all requests share."""
    shared: LiveViews = current_app.extensions["live"]
    return shared


@routes.teardown_app_request
def _close(_: BaseException | None) -> None:
    if opened := g.pop("database", None):
        opened.close()
