"""How much memory Held–Karp needs, known without loading the solver."""

import math

_FLOAT_BYTES = 8
_SMALL_ARRAYS_BYTES = 2**16


def held_karp_bytes(size: int) -> int:
    """Return the most that `held_karp` allocates at once. Past 1,000 vertices or so it overflows a float."""
    others, half = size - 1, (size - 1) // 2
    # Two neighbouring layers; C(n - 2, half) + C(n - 2, half - 1) = C(n - 1, half).
    layers = others * math.comb(others, half)
    half_path = half << half
    return _FLOAT_BYTES * max(layers, half_path) + _SMALL_ARRAYS_BYTES
