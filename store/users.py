"""The people who share a head node, their personal tokens, and whose sweeps they may change.

Wherever a function takes a `user`, None stands for the head node's own token or for direct access to the
data folder. Either may change every sweep.
"""

import hashlib
import re
import secrets
import time
from typing import NamedTuple

from tspbench.base.errors import InputError, unknown
from tspbench.store.database import Database

# It tells a personal token from a head node's own, also after it has been revoked.
TOKEN_PREFIX = "tspbench_user_"


class ForbiddenError(InputError):
    """The request is sound, but not one that this user may make."""


class User(NamedTuple):
    name: str
    allows_code: bool
    created_at: float
    token_digest: str


def add_user(database: Database, name: str, *, allows_code: bool = False) -> str:
    """Return the new user's token, of which only a digest is stored."""
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.@-]{0,63}", name):
        raise InputError(
            f"{name!r:.80} cannot name a user; as for a login, use up to 64 of A-Z, a-z, 0-9 and _ . @ -"
        )
    token = TOKEN_PREFIX + secrets.token_hex(24)
    with database.transaction():
        if taken := database.value("SELECT name FROM users WHERE name = ?", (name,)):
            raise InputError(
                f"there is a user {taken!r} already; for a new token or other rights, run "
                f"`tspbench user remove {taken}` and add them again. They keep their sweeps"
            )
        # A user who comes back as "Ann" has the sweeps of "ann", under the new spelling.
        database.execute("UPDATE sweeps SET owner = :name WHERE owner = :name", {"name": name})
        database.insert("users", User(name, allows_code, time.time(), token_digest(token))._asdict())
    return token


def remove_user(database: Database, name: str) -> None:
    """Revoke a token. Its user's sweeps stay theirs, and go on."""
    with database.transaction():
        if not database.execute("DELETE FROM users WHERE name = ?", (name,)).rowcount:
            raise unknown("user", name, [user.name for user in list_users(database)])


def list_users(database: Database) -> list[User]:
    return _select(database, "ORDER BY name", ())


def user_with(database: Database, digest: str) -> User | None:
    """Return the user whose token has this digest."""
    return next(iter(_select(database, "WHERE token_digest = ?", (digest,))), None)


def token_digest(token: str) -> str:
    """A token is long and random, so a quick digest without salt hides it."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def check_may_change(database: Database, name: str, user: User | None, *, submitting: bool = False) -> None:
    """Refuse if a sweep of this name is stored and is somebody else's."""
    row = database.execute("SELECT name, owner FROM sweeps WHERE name = ?", (name,)).fetchone()
    if user is None or row is None or user.name == row[1]:
        return
    whose = f"sweep {row[0]!r} belongs to {row[1] or 'whoever runs the head node'}"
    if submitting:
        raise ForbiddenError(f'{whose}; give yours another name, such as name = "{name}-{user.name}"')
    raise ForbiddenError(f"{whose}, so {user.name} may read it but not change it; ask them to do that")


def _select(database: Database, clause: str, parameters: tuple[str, ...]) -> list[User]:
    rows = database.execute(f"SELECT {', '.join(User._fields)} FROM users {clause}", parameters)
    return [User(name, bool(allows_code), *rest) for name, allows_code, *rest in rows]
