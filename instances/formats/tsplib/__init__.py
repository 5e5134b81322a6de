"""The TSPLIB95 formats for instances and for tours."""
