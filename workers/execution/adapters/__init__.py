"""One calling interface, in `adapter.py`, and an adapter for each kind of solver, listed in `kinds.py`."""
