"""Other people's solvers, by name: one file for each, and one line in `catalogue.RIVALS`."""
