"""Which of 13 measurements tell three cultivars of wine apart, with few of them and few mistakes?

Several sets of measurements make equally few mistakes, so you can choose the cheapest to take.

    mmolab run problem=features.py algorithm=atlas seeds=1

The 178 wines are the Wine data of the UCI Machine Learning Repository, which ships with
scikit-learn. They are from M. Forina and others (PARVUS, Institute of Pharmaceutical and Food
Analysis and Technologies, Genoa). See https://archive.ics.uci.edu/ml.
"""

import numpy as np
from sklearn.datasets import load_wine

from mmolab.engine import Choice, Problem

WINES = load_wine()
SCALED = (WINES.data - WINES.data.mean(axis=0)) / WINES.data.std(axis=0)
# For each measurement, the squared difference between every two wines.
GAPS = {name: (x[:, None] - x) ** 2 for name, x in zip(WINES.feature_names, SCALED.T, strict=True)}
NOT_ITSELF = np.diag(np.full(len(SCALED), np.inf))


def classify(**is_used):
    """Take each wine for the cultivar of its nearest other wine, and count the mistakes."""
    used = [name for name in GAPS if is_used[name]]
    distances = sum((GAPS[name] for name in used), NOT_ITSELF)
    guesses = WINES.target[distances.round(9).argmin(axis=1)]  # Rounding errors break no tie.
    return {"measurements": len(used), "mistakes": np.sum(guesses != WINES.target)}


features = Problem.from_variables(
    classify,
    variables={name: Choice([False, True]) for name in GAPS},
    minimize=["measurements", "mistakes"],
    constraints={"measurements": (1, None)},
    pop_size=60,
    max_evals=3000,
)
