"""The LKH inside `elkai` as a program: `python elkai_program.py SETTINGS INSTANCE TOUR`.

elkai's public classes take neither a seed nor a time, and cannot be interrupted. The function beneath them
takes LKH's own settings. This file imports nothing of tspbench, so that it starts quickly.
"""

import sys
from pathlib import Path

if __name__ == "__main__":
    from elkai._elkai import solve_problem

    settings, instance, tour = map(Path, sys.argv[1:])
    vertices = solve_problem(settings.read_text(), instance.read_text())
    tour.write_text("\n".join(["TYPE: TOUR", "TOUR_SECTION", *map(str, vertices), "-1", "EOF", ""]))
