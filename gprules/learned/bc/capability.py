"""The BCxCP paper's predictor: how near CP comes to the best makespan in real time, from 0 to 1."""

from typing import Any

import numpy as np

from gprules.errors import InputError
from gprules.learned.weights import Arrays, Stored
from gprules.shop.model import Shop

FEATURES = 9


def describe(shop: Shop, remaining: np.ndarray) -> np.ndarray:
    """The paper's Table 3, for the shop that the `remaining` operations make."""
    options = remaining[shop.option_operation]
    per_machine, times = np.bincount(shop.option_machine[options]), shop.option_time[options]
    per_machine = per_machine[per_machine > 0]
    mean, deviation = per_machine.mean(), per_machine.std()
    skewness = np.mean((per_machine - mean) ** 3) / deviation**3 if deviation else 0.0
    sizes = np.count_nonzero(remaining), len(np.unique(shop.operation_job[remaining])), len(per_machine)
    return np.array([*sizes, mean, deviation, skewness, times.min(), times.max(), np.ptp(times)])


class Predictor:
    """Gradient-boosted trees as arrays, with a row for each tree. A leaf leads to itself on both sides."""

    PARTS = ("feature", "threshold", "left", "right", "value")

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays

    @classmethod
    def of_regressor(cls, regressor: Any) -> "Predictor":
        """From a fitted `sklearn.ensemble.GradientBoostingRegressor`."""
        trees = [estimator.tree_ for estimator in regressor.estimators_[:, 0]]
        shape = (len(trees), max(tree.node_count for tree in trees))
        arrays = {
            part: np.zeros(shape, float if part in ("threshold", "value") else int) for part in cls.PARTS
        }
        share_of_mean = regressor.init_.constant_.item() / len(trees)
        for row, tree in enumerate(trees):
            nodes, is_leaf = np.arange(tree.node_count), tree.children_left < 0
            arrays["feature"][row, nodes] = np.maximum(tree.feature, 0)
            arrays["threshold"][row, nodes] = tree.threshold
            arrays["left"][row, nodes] = np.where(is_leaf, nodes, tree.children_left)
            arrays["right"][row, nodes] = np.where(is_leaf, nodes, tree.children_right)
            arrays["value"][row, nodes] = regressor.learning_rate * tree.value[:, 0, 0] + share_of_mean
        return cls(arrays)

    @classmethod
    def of(cls, stored: Stored) -> "Predictor":
        with stored.reading():
            _, nodes = shape = stored.arrays["predictor.value"].shape
            found = stored.require({f"predictor.{part}": shape for part in cls.PARTS})
            arrays = {part: found[f"predictor.{part}"] for part in cls.PARTS}
            for part, limit in (("feature", FEATURES), ("left", nodes), ("right", nodes)):
                if arrays[part].dtype.kind != "i" or not np.isin(arrays[part], range(limit)).all():
                    raise InputError(f"the predictor's {part!r} is out of range.")
        return cls(arrays)

    def score(self, features: np.ndarray) -> float:
        feature, threshold, left, right, value = (self.arrays[part] for part in self.PARTS)
        features = features.astype(np.float32)  # As scikit-learn compares them.
        trees, nodes = np.arange(len(value)), np.zeros(len(value), dtype=int)
        for _ in range(value.shape[1].bit_length()):
            at = trees, nodes
            nodes = np.where(features[feature[at]] <= threshold[at], left[at], right[at])
        return float(np.clip(value[trees, nodes].sum(), 0, 1))
