"""Reference sets: samples of the true Pareto set and front, against which results are scored."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .base.arrays import Bools, Floats, Ints, checked_floats
from .base.errors import InputError
from .operators.dominance.fronts import front_ranks


@dataclass(frozen=True, eq=False)
class Reference:
    """Samples of the true Pareto sets and front, against which results are scored.

    X or F may be None: the indicators that need it are then undefined.

    Attributes:
        X: Solutions on the Pareto sets.
        F: Points on the front, in the problem's own signs. Its rows need not match those of X.
        subset: For each row of X, its Pareto subset, numbered from 0.
        is_local: For each subset, whether it is only locally optimal.
        front_index: For each row of X, the row of F that it maps to: the pairing that IGDM needs.
        kind: "global", "with local sets" or "empirical".
        dense: A second sample of the same subsets, where X and F follow a coarse or unpaired
            layout from the literature. It decides which subset a solution is in and, if it is
            paired, gives IGDM.

    Examples:
        >>> reference = get_problem("mmf11").reference
        >>> reference.is_local.tolist(), reference.without_local().is_local.tolist()
        ([False, True], [False])
    """

    X: Floats | None = None
    F: Floats | None = None
    subset: Ints | None = None
    is_local: Bools | None = None
    front_index: Ints | None = None
    kind: Literal["global", "with local sets", "empirical"] = "global"
    dense: "Reference | None" = None

    def without_local(self, sign: Floats | float = 1.0) -> "Reference":
        """The global subsets alone, renumbered from 0.

        Without a pairing, the global front is the non-dominated part of F. Pass the
        problem's `sign` if it maximises an objective.
        """
        if self.X is None or self.subset is None or self.is_local is None:
            return self
        if not self.is_local.any():
            return self
        is_global = ~self.is_local
        rows = is_global[self.subset]
        F, front_index = self.F, None
        if F is not None and self.front_index is not None:
            used, front_index = np.unique(self.front_index[rows], return_inverse=True)
            F = F[used]
        elif F is not None:
            F = F[front_ranks(np.ascontiguousarray(F * sign)) == 0]
        return Reference(
            X=self.X[rows],
            F=F,
            subset=(is_global.cumsum() - 1)[self.subset[rows]],
            is_local=self.is_local[is_global],
            front_index=front_index,
            dense=self.dense and self.dense.without_local(sign),
        )


def checked_reference(reference: Any, n_var: int, n_obj: int) -> Reference:
    if not isinstance(reference, Reference):
        raise InputError(
            f"reference must be Reference(X=..., F=...), not {type(reference).__name__}."
        )
    X = _points(reference.X, n_var, "X")
    F = _points(reference.F, n_obj, "F")
    if X is None and F is None:
        raise InputError("A Reference needs X, F or both.")
    n_solutions, n_points = (0 if rows is None else len(rows) for rows in (X, F))
    subset = _labels(reference.subset, n_solutions, n_solutions, "subset")
    front_index = _labels(reference.front_index, n_solutions, n_points, "front_index")
    is_local = None if reference.is_local is None else np.array(reference.is_local, dtype=bool)
    if is_local is not None and (subset is None or is_local.shape != (subset.max() + 1,)):
        raise InputError("The reference's is_local needs subset, and one value per subset.")
    return dataclasses.replace(
        reference, X=X, F=F, subset=subset, is_local=is_local, front_index=front_index
    )


def _points(values: Any, width: int, name: str) -> Floats | None:
    if values is None:
        return None
    points = checked_floats(values, f"The reference's {name}")
    if width == 1 and points.ndim < 2:
        points = points.reshape(-1, 1)
    if points.shape[1:] != (width,) or not len(points):
        raise InputError(
            f"The reference's {name} must have rows of {width} numbers, not shape {points.shape}."
        )
    if not np.isfinite(points).all():
        raise InputError(f"The reference's {name} holds NaN or infinity: remove those rows.")
    return points


def _labels(values: Any, count: int, limit: int, name: str) -> Any:
    if values is None:
        return None
    labels = checked_floats(values, f"The reference's {name}")
    if labels.shape != (count,) or not np.isin(labels, np.arange(limit)).all():
        raise InputError(
            f"The reference's {name} needs a whole number from 0 to {limit - 1} "
            f"for each of the {count} rows of X."
        )
    return labels.astype(np.int64)
