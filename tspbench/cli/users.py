"""The commands that give people personal tokens, and take them away."""

import time
from typing import Annotated

import typer

from tspbench.cli.options import DIRECTORY, Directory
from tspbench.cli.terminal import remark, say, show_table
from tspbench.results.display import counted

UserName = Annotated[str, typer.Argument(metavar="NAME", help="The user's name, such as their login.")]


def add(
    name: UserName,
    allow_code: Annotated[
        bool,
        typer.Option("--allow-code", help="Let their sweeps bring code, for workers with --allow-code."),
    ] = False,
    directory: Directory = DIRECTORY,
) -> None:
    """Print a new personal token. The sweeps that are submitted with it belong to this user.

    The token stands alone on standard output, so that a script can take it.
    """
    from tspbench.store.database import FILE_NAME, Database
    from tspbench.store.users import add_user

    is_new = not (directory / FILE_NAME).is_file()
    with Database(directory, create=True) as database:
        print(add_user(database, name, allows_code=allow_code))
    remark(f"Give this token to {name}, for TSPBENCH_TOKEN. {directory} keeps only a digest of it.")
    if is_new:
        remark(
            f"{directory} is a new data folder, and no other takes this token. "
            "For a head node that is running, add the user on its machine, with its --dir.",
            "yellow",
        )
    if allow_code:
        remark(
            "Their code runs on the slots of `worker --allow-code` and `serve --allow-code`, and no others."
        )


def list_(directory: Directory = DIRECTORY) -> None:
    """Show who has a personal token."""
    from tspbench.store.database import Database
    from tspbench.store.sweeps import list_sweeps
    from tspbench.store.users import list_users

    with Database(directory) as database:
        users, sweeps = list_users(database), list_sweeps(database)
    rows = [
        [
            user.name,
            "allowed" if user.allows_code else "no",
            sum(sweep.owner == user.name for sweep in sweeps),
            time.strftime("%Y-%m-%d", time.localtime(user.created_at)),
        ]
        for user in users
    ]
    if rows:
        show_table(["user", "code", "sweeps", "added"], rows, numbers=[2])
    else:
        say("No users yet; `tspbench user add NAME` adds one.")


def remove(name: UserName, directory: Directory = DIRECTORY) -> None:
    """Revoke a personal token at once. The user's sweeps stay, and those that are running go on."""
    from tspbench.store.database import Database
    from tspbench.store.sweeps import active_sweeps
    from tspbench.store.users import remove_user

    with Database(directory) as database:
        remove_user(database, name)
        active = [each.name for each in active_sweeps(database) if (each.owner or "").lower() == name.lower()]
    say(f"Revoked the token of {name}.")
    if active:
        say(f"{counted(len(active), 'sweep')} of theirs will go on unless cancelled: {', '.join(active)}.")
