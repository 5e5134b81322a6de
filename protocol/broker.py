"""Connecting to Redis by URL, and explaining its failures without ever showing its password."""

import logging
import re
from urllib.parse import SplitResult, parse_qsl, quote, unquote, urlencode, urlsplit

from redis import AuthenticationError, Redis, RedisError, ResponseError
from redis.backoff import NoBackoff
from redis.exceptions import NoPermissionError, OutOfMemoryError
from redis.retry import Retry

from tspbench.base.errors import InputError

URL_VARIABLE = "TSPBENCH_BROKER"
TIMEOUT_SECONDS = 5
BROKER_ERRORS = (RedisError, OSError)
TLS_OPTIONS = (
    "ssl_ca_certs",
    "ssl_ca_data",
    "ssl_ca_path",
    "ssl_cert_reqs",
    "ssl_certfile",
    "ssl_check_hostname",
    "ssl_ciphers",
    "ssl_keyfile",
    "ssl_password",
)
# Providers put these in the URLs that they hand out. Leases and waits depend on tspbench's own values.
IGNORED_OPTIONS = (
    "client_name",
    "decode_responses",
    "health_check_interval",
    "max_connections",
    "protocol",
    "retry_on_timeout",
    "socket_connect_timeout",
    "socket_keepalive",
    "socket_timeout",
    "timeout",
)
# No message repeats any of a URL that it refuses, since a misread password could be in any part of it.
MALFORMED = (
    "the broker must be a URL such as redis://:PASSWORD@HOST:6379/0 or rediss://..., "
    "with any special characters in the password percent-encoded"
)

log = logging.getLogger(__name__)


def checked_url(url: str) -> str:
    """Return the URL in a form that redis-py and Celery read alike: all options but TLS's are gone."""
    parts = _split(url)
    options = dict(parse_qsl(parts.query, keep_blank_values=True))
    database = options.pop("db", parts.path.strip("/")) or "0"
    if not database.isdecimal():
        raise InputError(MALFORMED)
    user, password = (
        quote(unquote(written or "") or given, safe="", errors="replace")
        for written, given in (
            (parts.username, options.pop("username", "")),
            (parts.password, options.pop("password", "")),
        )
    )
    if ignored := [name for name in IGNORED_OPTIONS if options.pop(name, None) is not None]:
        log.warning("ignoring %s in the broker's URL: tspbench sets its own", ", ".join(ignored))
    if options.keys() - set(TLS_OPTIONS if parts.scheme == "rediss" else ()):
        raise InputError(
            "the broker's URL has an option that cannot be used; it takes db, username and password, "
            f"and with rediss:// also {', '.join(TLS_OPTIONS)}"
        )
    login = f"{user}:{password}@" if user or password else ""
    query = f"?{urlencode(_strict_tls(options))}" if parts.scheme == "rediss" else ""
    return f"{parts.scheme}://{login}{parts.netloc.rpartition('@')[2]}/{int(database)}{query}"


def _split(url: str) -> SplitResult:
    try:
        parts = urlsplit(url.strip())
        valid = parts.scheme in ("redis", "rediss") and parts.port != 0
    except ValueError:
        raise InputError(MALFORMED) from None
    # An @ after the host means that a /, ? or # cut the password short, and the "host" is a piece of it.
    cut_short = "@" in parts.path + parts.query + parts.fragment
    if not valid or cut_short or not re.fullmatch(r"[\w.:%-]+", parts.hostname or ""):
        raise InputError(MALFORMED)
    return parts


def _strict_tls(options: dict[str, str]) -> dict[str, str]:
    """Left to itself, Celery would accept any certificate."""
    needed = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if needed not in ("required", "optional", "none"):
        raise InputError("ssl_cert_reqs in the broker's URL must be required, optional or none")
    unchecked = needed == "none" or options.get("ssl_check_hostname", "").lower() in ("false", "no", "0")
    return options | {"ssl_cert_reqs": needed, "ssl_check_hostname": str(not unchecked).lower()}


def redacted(url: str) -> str:
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def without_password(text: str, url: str) -> str:
    """Return a library's message, fit to be shown."""
    if password := urlsplit(url).password:
        for spelling in (password, unquote(password)):
            text = text.replace(spelling, "***")
    return text


def connect(url: str) -> Redis:
    """Return a client that fails at once; each caller knows best whether and when to try again."""
    return Redis.from_url(
        url,
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        socket_keepalive=True,
        retry=Retry(NoBackoff(), 1),  # a connection that has gone stale in the pool deserves a second try
        protocol=2,
    )


def refusal_in(error: Exception) -> str | None:
    """Say why the broker refused a command, and what would mend that; None if it was not reached at all."""
    if not isinstance(error, ResponseError | AuthenticationError):
        return None
    said = re.sub(r"^Command # .* of pipeline caused error: ", "", str(error), flags=re.DOTALL)
    said = said[:300].rstrip(".")
    # Inside a script, Redis may give these two refusals the general code ERR, so only its words tell.
    if isinstance(error, OutOfMemoryError) or "maxmemory" in said:
        return f"the broker is full ({said}); raise its maxmemory, or remove what else it holds"
    if isinstance(error, NoPermissionError) or "permissions" in said:
        return f"the broker refuses this user ({said}); its ACL needs ~tspbench:* +@all -@dangerous"
    return f"the broker refuses work ({said})"


class UnreachableError(InputError):
    """Nothing answers at the broker's address."""


def reach(url: str) -> Redis:
    """Return a client that has been seen to work."""
    try:
        client = connect(url)
        client.ping()
    except AuthenticationError:
        raise InputError(f"the broker at {redacted(url)} refused the password; check the URL") from None
    except BROKER_ERRORS as error:
        raise UnreachableError(
            f"cannot reach the broker at {redacted(url)} ({error}); check the address, and that it is running"
        ) from None
    except (TypeError, ValueError) as error:
        problem = without_password(str(error), url)
        raise InputError(f"the broker's URL has an option that cannot be used: {problem}") from None
    return client
