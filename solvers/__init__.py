"""Algorithms: a weight matrix in, a tour out, no input or output."""
