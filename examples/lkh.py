"""Helsgaun's LKH through the `elkai` package (`pip install elkai`; free for non-commercial use only)."""

import elkai
import numpy as np

# LKH multiplies weights by 100 and keeps them in 32 bits, so they must be small whole numbers.
LARGEST = 1_000_000


def lkh(weights: np.ndarray, runs: int = 1) -> list[int]:
    whole = np.rint(weights * (LARGEST / (weights.max() or 1))).astype(int)
    tour: list[int] = elkai.DistanceMatrix(whole.tolist()).solve_tsp(runs=runs)
    return tour
