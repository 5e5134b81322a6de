"""Tune a solver's parameters with Optuna (`pip install optuna`). Usage: python tune.py [TRIALS]

Each trial is a small sweep. Its runs are stored, so the same script run again repeats none of them.
"""

import sys

import numpy as np
import optuna

import tspbench


def savings(weights: np.ndarray, shape: float = 1.0, balance: float = 0.0) -> list[int]:
    """Join paths in the order of what each join saves over going through vertex 0."""
    home = weights[0]
    saved = home[:, None] + home - shape * weights + balance * abs(home[:, None] - home)
    paths = {vertex: [vertex] for vertex in range(1, len(weights))}  # by each of their ends
    for pair in np.argsort(-saved, axis=None, kind="stable").tolist():
        a, b = divmod(pair, len(weights))
        if a in paths and b in paths and paths[a] is not paths[b]:
            left, right = paths.pop(a), paths.pop(b)
            joined = (left if left[-1] == a else left[::-1]) + (right if right[0] == b else right[::-1])
            paths[joined[0]] = paths[joined[-1]] = joined
    return [0, *next(iter(paths.values()))]


def mean_ratio(trial: optuna.Trial) -> float:
    shape, balance = trial.suggest_float("shape", 0.2, 3), trial.suggest_float("balance", 0, 2)
    runs = tspbench.run(
        {
            "name": f"savings {shape} {balance}",
            "solvers": [{"function": savings, "stateless": True}],  # so all trials share its import
            "algorithms": [{"name": savings, "shape": shape, "balance": balance}],
            "graphs": [{"family": "euclidean", "sizes": 40, "seeds": 10}],
            "constants": False,
        }
    )
    # After an edit of the function, the old version's runs are there too, under a name with "@".
    runs = runs[~runs.algorithm.str.contains("@")]
    return float(runs.ratio.mean(skipna=False))  # a failed run makes this NaN, and so fails the trial


if __name__ == "__main__":
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.enqueue_trial({"shape": 1.0, "balance": 0.0})
    # One head node for all trials: its workers stay warm, and each graph's optimum is computed once.
    with tspbench.serve():
        study.optimize(mean_ratio, n_trials=int(sys.argv[1]) if len(sys.argv) > 1 else 40)
    print(f"Mean ratio {study.trials[0].value:.4f} untuned, {study.best_value:.4f} with {study.best_params}")
