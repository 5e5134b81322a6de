"""Planning a family that is a user's function. Nothing here runs it."""

import math
from dataclasses import replace

from tspbench.base.errors import InputError
from tspbench.base.parameters import Values, spell
from tspbench.scheduler.sweeps.algorithms import AlgorithmFinder
from tspbench.solvers.spec import Argument, SolverSpec


def is_user_family(name: str) -> bool:
    return ".py" in name.lower()


def user_family(
    finder: AlgorithmFinder, text: str, given: dict[str, object], files: list[str]
) -> tuple[SolverSpec, Values]:
    """Return the function's code, labelled with the family's name, and its numeric parameters.

    Numbers are dials, along which results are charted. Texts and flags make another family, and are part of
    its name and its code.
    """
    numbers: Values = {}
    choices: dict[str, Argument] = {}
    for name, value in given.items():
        if name in ("size", "seed"):
            raise InputError(f"the sweep gives the family its {name}; list them under {name}s")
        if isinstance(value, bool | str):
            choices[name] = value
        elif isinstance(value, int | float) and math.isfinite(value):
            numbers[name] = value
        else:
            raise InputError(f"{name} must be a finite number, text, true or false, not {value!r:.80}")

    def make() -> SolverSpec:
        code = finder.function(text, choices, files)
        label = f"{code.label}({spell(choices)})" if choices else code.label
        return replace(code, label=label, parameters=choices)

    return finder.as_stored(make(), make), numbers
