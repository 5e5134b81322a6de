"""Who may read and who may change: tokens, the cookies that stand for them, and other sites' requests."""

import hmac
import os
from urllib.parse import quote, urlencode, urlsplit

from flask import Blueprint, abort, current_app, g, redirect, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug import Response

from tspbench.dashboard.hosts import ALLOWED_HOSTS, host_name, is_ours, names_loopback
from tspbench.dashboard.live.connections import database
from tspbench.scheduler.head.credentials import TOKEN_FILE, token_in_environment
from tspbench.store.sweeps import SweepInfo
from tspbench.store.users import TOKEN_PREFIX, User, token_digest, user_with

routes = Blueprint("access", __name__)

COOKIE_SECONDS = 30 * 24 * 3600
READING = ("GET", "HEAD", "OPTIONS")
WITHOUT_TOKEN = ("static", "access.sign_in", "access.sign_out")
REQUIRE_TOKEN = "TSPBENCH_REQUIRE_TOKEN"
PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")


@routes.before_app_request
def _guard() -> Response | None:
    if request.endpoint == "api.health":
        return None
    _check_host()
    _check_site()
    if request.method == "GET" and "token" in request.args:
        return _exchange_token()
    needs_token = request.method not in READING or not _from_this_machine()
    if needs_token and request.endpoint not in WITHOUT_TOKEN and not signed_in():
        abort(401, _refusal(_bearer()))
    return None


@routes.app_template_global()
def signed_in() -> bool:
    """Whether this request carries a token, or the cookie that signing in gives."""
    return has_head_token() or user() is not None


@routes.app_template_global()
def has_head_token() -> bool:
    """Whether this request has the head node's own token, which may change everything."""
    return _equal(_cookie(), _derived("cookie"))


@routes.app_template_global("viewer")
def user() -> User | None:
    """Return the user whose personal token this request has."""
    if "user" not in g:
        cookie = _cookie()
        digest = cookie.partition(".")[0]
        g.user = user_with(database(), digest) if _equal(cookie, _personal_cookie(digest)) else None
    found: User | None = g.user
    return found


@routes.app_template_global()
def may_change(sweep: SweepInfo) -> bool:
    """Whether this request may steer, extend or delete the sweep."""
    return viewer.name == sweep.owner if (viewer := user()) else has_head_token()


def may_bring_code() -> bool:
    """Whether this request may submit code. A cookie is not enough, as a browser sends it to every port."""
    return bool(_bearer() and (sender := user()) and sender.allows_code)


@routes.app_template_global()
def where_the_token_is() -> str:
    """Say where the head node's token can be found. The address in a log does not have it."""
    if token_in_environment():
        # If the user has not set it, it holds a token that the data folder had no room for.
        return (
            "it is the value of TSPBENCH_TOKEN on the head node; if you set none, the data folder cannot "
            "hold a token, so set one and start again"
        )
    return (
        f"it is in the file “{TOKEN_FILE}” in the head node's data folder (--dir; by default tspbench-data)"
    )


@routes.app_template_global()
def this_page() -> str:
    """Return the path and query of this request, without any token."""
    query = urlencode([(key, value) for key, value in request.args.items(multi=True) if key != "token"])
    return quote(request.path) + (f"?{query}" if query else "")


@routes.route("/sign-in", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    """Show the form, or trade the posted token for a cookie and go on to the page that was wanted."""
    destination = _local(request.values.get("next", "/"))
    if request.method != "POST":
        return render_template("sign_in.html", destination=destination)
    if not (cookie := _cookie_for(request.form.get("token", ""))):
        return render_template("sign_in.html", destination=destination, wrong=True), 401
    return _with_cookie(redirect(destination, 303), cookie)


@routes.post("/sign-out")
def sign_out() -> Response:
    """Remove this browser's cookie."""
    response = redirect("/", 303)
    response.delete_cookie(_cookie_name())
    return response


def _from_this_machine() -> bool:
    """A proxy connects from loopback too, but on behalf of anybody; so any sign of one counts.

    nginx without settings adds no header and names the loopback address, but speaks HTTP/1.0, as no browser
    does. For a proxy that leaves no sign at all, there is the variable.
    """
    return (
        current_app.config["LOOPBACK"]
        and os.environ.get(REQUIRE_TOKEN, "") in ("", "0")
        and names_loopback(host_name(request.headers.get("Host", "")))
        and request.environ.get("SERVER_PROTOCOL") != "HTTP/1.0"
        and not any(name.lower().startswith(PROXY_HEADERS) for name, _ in request.headers)
    )


def _check_host() -> None:
    name = host_name(request.headers.get("Host", ""))
    if not is_ours(name, loopback=current_app.config["LOOPBACK"]):
        abort(
            403,
            f"the dashboard does not answer to the name {name!r}; open it as localhost or by this machine's "
            f"own name, or list the name in {ALLOWED_HOSTS} (separated by commas) and start it again",
        )


def _check_site() -> None:
    """Let another site link to a page, and nothing more. Another port of this host is another site."""
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get("Origin")
    # Over plain HTTP, browsers send no Sec-Fetch headers; but following a link never names an origin.
    mode = request.headers.get("Sec-Fetch-Mode", "cors" if origin else "navigate")
    if request.method in READING and mode == "navigate":
        return
    if site:
        foreign = site not in ("same-origin", "none")
    elif origin:
        foreign = origin.partition("://")[2].lower() != request.headers["Host"].lower()
    else:
        # Browsers name the origin of every change; a script has no cookie, but the token.
        foreign = _cookie_name() in request.cookies and not _bearer()
    if foreign:
        abort(403, "this request did not come from the dashboard's own pages; scripts send the token instead")


def _exchange_token() -> Response:
    if not (cookie := _cookie_for(request.args["token"])):
        abort(401, _refusal(request.args["token"]))
    return _with_cookie(redirect(_local(this_page()), 303), cookie)


def _refusal(token: str) -> str:
    if token.strip().startswith(TOKEN_PREFIX):
        return "this personal token is wrong or was revoked; `tspbench user add` on the head node makes one"
    if token:
        return f"the token is wrong; {where_the_token_is()}"
    return f"this needs a personal token, or the head node's token; {where_the_token_is()}"


def _with_cookie(response: Response, cookie: str) -> Response:
    response.set_cookie(_cookie_name(), cookie, max_age=COOKIE_SECONDS, httponly=True, samesite="Lax")
    return response


def _local(destination: str) -> str:
    """Return `destination` if every browser takes it for a path of this site."""
    plain = destination.isascii() and destination.isprintable() and "\\" not in destination
    is_path = destination.startswith("/") and not destination.startswith("//")
    return destination if plain and is_path and urlsplit(destination).path != "/sign-out" else "/"


def _bearer() -> str:
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    return value if scheme.lower() == "bearer" else ""


def _cookie_for(token: str) -> str:
    """Return the cookie that stands for a token, or nothing if the token is wrong."""
    if _equal(token.strip(), current_app.config["TOKEN"]):
        return _derived("cookie")
    digest = token_digest(token.strip())
    return _personal_cookie(digest) if user_with(database(), digest) else ""


def _personal_cookie(digest: str) -> str:
    """Return a user's cookie. It holds the digest of their token, so it stops working when that does."""
    return f"{digest}.{_derived(f'cookie of {digest}')}"


def _cookie() -> str:
    """Return this request's cookie or, if it sends a token, the one that it would get for that."""
    return _cookie_for(_bearer()) if _bearer() else request.cookies.get(_cookie_name(), "")


def _equal(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


def _cookie_name() -> str:
    """Browsers share cookies between the ports of a host, so each head node needs a name of its own."""
    return f"tspbench-{_derived('name')[:12]}"


def _derived(purpose: str) -> str:
    return hmac.new(
        current_app.config["TOKEN"].encode(), purpose.encode(errors="replace"), "sha256"
    ).hexdigest()
