import os
import time
from pathlib import Path


def in_order(weights):
    return range(len(weights))


def noting(weights, notes):
    if len(weights) == 7:
        time.sleep(float(os.environ.get("HOLD_SECONDS", 0)))
    Path(notes).write_text("done")
    return weights[0].argsort()


def stack(weights):
    return weights[:, 0].argsort(axis=1)


def heaviest(weights):
    return weights.max()
