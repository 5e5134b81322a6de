"""Defaults that the Python functions and the commands share."""

DIRECTORY = "tspbench-data"
DIRECTORY_VARIABLE = "TSPBENCH_DIR"
# The optimum if that is quick to prove, and a very good tour if not.
ALGORITHM = "branch-and-cut(seconds=10)"
