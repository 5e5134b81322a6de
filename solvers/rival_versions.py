"""The version of the way in which each rival is called. The store needs it too, and cannot import workers."""

# Raise a rival's number whenever a change to its adapter changes its tours.
_RAISED = {"lkh": 2, "concorde": 2, "linkern": 2, "ortools": 2, "pyvrp": 2, "fast-tsp": 2}


def rival_version(name: str) -> str:
    return str(_RAISED.get(name, 1))
