"""Putting the Flask application together."""

from pathlib import Path

from flask import Flask, Response

from tspbench.dashboard import access, api, assets, cluster, errors, launch, store, wording
from tspbench.scheduler.credentials import head_token
from tspbench.scheduler.posted import MAX_UPLOAD_BYTES

SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def create_app(directory: Path, *, loopback: bool = True) -> Flask:
    """Return the dashboard of a data folder; `loopback` says that only this machine can reach it."""
    app = Flask(__name__)
    app.config.update(
        DIRECTORY=directory.absolute(),
        TOKEN=head_token(directory),
        LOOPBACK=loopback,
        MAX_CONTENT_LENGTH=MAX_UPLOAD_BYTES,
    )
    for part in (access, errors, store, wording, assets, api, cluster, launch):
        app.register_blueprint(part.routes)
    app.after_request(_secure)
    return app


def _secure(response: Response) -> Response:
    response.headers.update(SECURITY_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response
