"""Whether this system can run a cluster. Solving one graph and reading results work without that.

A module that both kinds of system import puts whatever only Unix has behind `IS_UNIX`.
"""

from tspbench.base.errors import InputError

try:
    import fcntl  # noqa: F401
    import resource  # noqa: F401
except ImportError:
    IS_UNIX = False
else:
    IS_UNIX = True

NEEDS_LINUX = "needs Linux, or WSL on Windows"


def require_cluster_support() -> None:
    """Refuse to be a head node or a worker on a system without file locks, process groups and `fork`."""
    if not IS_UNIX:
        raise InputError(f"running sweeps {NEEDS_LINUX}; here you can solve single graphs and read results")
