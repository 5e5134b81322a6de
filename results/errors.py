"""The error for work that failed although the input was good."""


class WorkError(Exception):
    """The message names the cause and the mend, so it needs no traceback."""
