"""The ways in which a run fails without a traceback of the solver's own."""


class SolverError(Exception):
    """A solver failed in a way that the message explains better than a traceback would."""


class UnfitWorkerError(SolverError):
    """This machine lacks something that a solver needs; another may have it."""


class RunAgainError(SolverError):
    """The run does not count, as when somebody killed its program. It is tried again in a new process."""
