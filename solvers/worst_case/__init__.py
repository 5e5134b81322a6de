"""Searching for the graph on which an algorithm does worst.

- `request.py`: what is asked, and the entry point.
- `subjects.py`: which ratio is meant, for an algorithm and for the lower bound.
- `search.py`: simulated annealing, which treats the algorithm as a black box.
- `space.py`: what it needs of the graphs that it moves among. Those are `matrices.py` or `points.py`.
- `gap.py`: for the lower bound on matrices, a linear programme instead of annealing.
- `certificate.py`: turning the best state into a graph that anybody can check.
"""
