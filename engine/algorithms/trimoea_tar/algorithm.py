"""TriMOEA-TA&R: variable analysis, convergence and diversity archives, and their recombination."""

from dataclasses import dataclass

import numpy as np

from ...algorithm import Algorithm, Task
from ...base.arrays import Bools, Floats, Ints
from ...base.errors import InputError
from ...base.jit import inlined, kernel
from ...base.parameters import parameter
from ...operators.dominance.fronts import front_ranks, last_front
from ...operators.geometry.weights import nearest_direction, unit_columns, weight_vectors
from ...operators.variation.sbx import Variation
from ...operators.variation.selection import tournament
from ..shared import children_of
from .variable_analysis import VariableAnalysis


@dataclass(frozen=True)
class TrimoeaParameters(Variation):
    p_con: float = parameter(
        0.5, "share of the parents taken from the convergence archive", at_least=0, at_most=1
    )
    sigma: float = parameter(0.1, "niche radius, as a share of each variable's range", at_least=0)
    epsilon_peak: float = parameter(0.01, "how far a peak may lag behind the best one", above=0)
    vectors: int | tuple[int, ...] = parameter(
        100,
        "reference vectors; a list gives the numbers for 2, 3, ... objectives",
        at_least=1,
        at_most=20_000,
    )
    inverted: bool = parameter(False, "use 1 - r for each reference vector r")
    samples: int = parameter(20, "samples that classify a variable", at_least=2, at_most=1000)
    trials: int = parameter(6, "tests of whether two variables interact", at_least=1, at_most=1000)

    def reference_vectors(self, n_obj: int) -> Floats:
        counts = self.vectors if isinstance(self.vectors, tuple) else (self.vectors,)
        vectors = weight_vectors(counts[min(max(n_obj - 2, 0), len(counts) - 1)], n_obj)
        return 1 - vectors if self.inverted and n_obj > 1 else vectors


class TrimoeaTar(Algorithm):
    title = "TriMOEA-TA&R"
    citation = (
        "Y. Liu, G. G. Yen, D. Gong, A multimodal multiobjective evolutionary algorithm using "
        "two-archive and recombination strategies, IEEE TEVC 23(4), 660-674, 2019"
    )
    departures = (
        "The variable analysis and the recombined solutions are paid from the budget; the "
        "authors' code counts neither.",
        "The analysis starts from the first population and skips the pairs of variables that "
        "cannot change its outcome.",
        "Recombination takes the best peaks that fit into half of the budget.",
        "p_con stays as set when no variable is convergence-related, as in the authors' code; "
        "the paper then lowers it to 0.2.",
        "On IDMP the CPDEA paper sets p_con=0, sigma=0.5, vectors=[30,36,56] and inverted=true.",
    )
    can_exceed_pop_size = True
    takes_one_objective = True
    Parameters = TrimoeaParameters
    parameters: TrimoeaParameters

    @classmethod
    def check(cls, task: Task, parameters: TrimoeaParameters) -> None:
        analysis = VariableAnalysis.cost(task.n_var, parameters.samples, parameters.trials)
        if task.max_evals < (needed := analysis + 2 * task.pop_size):
            raise InputError(
                f"{cls.title} may spend {analysis} evaluations to analyse {task.n_var} variables: "
                f"set max_evals >= {needed}, not {task.max_evals}, or lower samples and trials."
            )

    def start(self) -> None:
        task, parameters = self.task, self.parameters
        self.analysis = VariableAnalysis(
            self.X, self.F, task.lower, task.upper, parameters.samples, parameters.trials
        )
        self.directions = unit_columns(parameters.reference_vectors(task.n_obj))
        self.ideal = self.F.min(axis=0)
        self.recombining = False

    @property
    def accepts_migrants(self) -> bool:
        return self.analysis.done and not self.recombining

    def ask(self) -> Floats:
        if not self.analysis.done:
            return self.analysis.ask(self.rng)
        task, peaks = self.task, self._peaks()
        spare = task.max_evals - self.evaluations - len(peaks) * len(self.X)
        if spare > 0:
            return self._children()[:spare]
        self.recombining = True
        recombined = np.where(self.analysis.independent, peaks[:, None], self.X)
        return recombined.reshape(-1, task.n_var)

    def tell(self, X: Floats, F: Floats) -> None:
        if self.recombining:
            self.X, self.F = X, F
        elif self.analysis.done:
            self.ideal = np.minimum(self.ideal, F.min(axis=0))
            self._update_convergence(np.vstack([X, self.best_X]), np.vstack([F, self.best_F]))
            self._update_diversity(np.vstack([X, self.X]), np.vstack([F, self.F]))
        else:
            self.analysis.tell(F)
            if self.analysis.done:
                self._update_convergence(self.X, self.F)
                self._update_diversity(self.X, self.F)

    def _children(self) -> Floats:
        size, stream = self.task.pop_size, self.stream
        count, no_ties = int(round(self.parameters.p_con * size, 9)), np.zeros(size)
        converged = tournament(self.rounds, no_ties, count, stream)
        diverse = tournament(self.ranks, no_ties, size - count, stream)
        pool = self.rng.permutation(np.concatenate([converged, size + diverse]))
        return children_of(self, np.vstack([self.best_X, self.X]), pool)

    def _peaks(self) -> Floats:
        """The convergence archive's first-round members that are nearly the best, best first."""
        if not self.analysis.independent.any():
            return self.best_X[:0]
        scores = self._scores(self.best_F)
        is_peak = (self.rounds == 0) & (scores - scores[0] < self.parameters.epsilon_peak)
        peaks: Floats = self.best_X[is_peak]
        return peaks[: max(self.task.max_evals // (2 * len(self.X)), 1)]

    def _scores(self, F: Floats) -> Floats:
        scores: Floats = (F - self.ideal).mean(axis=1)
        return scores

    def _scaled(self, X: Floats, variables: Bools) -> Floats:
        return np.ascontiguousarray((X / (self.task.upper - self.task.lower))[:, variables])

    def _update_convergence(self, X: Floats, F: Floats) -> None:
        """The convergence archive is `best_X` and `best_F`, ranked by `rounds`."""
        U = self._scaled(X, self.analysis.independent)
        order = self._scores(F).argsort(kind="stable")
        keep, self.rounds = clearing_rounds(U, order, self.task.pop_size, self.parameters.sigma)
        self.best_X, self.best_F = X[keep], F[keep]

    def _update_diversity(self, X: Floats, F: Floats) -> None:
        """The diversity archive is `X` and `F`, ranked by `ranks`."""
        size, ranks = self.task.pop_size, front_ranks(F)
        last = last_front(ranks, size)
        keep, front = ranks < last, np.flatnonzero(ranks == last)
        labels, cosines = associate(F[front] - self.ideal, self.directions)
        order = np.argsort(-cosines, kind="stable")
        front, labels = front[order], labels[order]
        U = self._scaled(X[front], ~self.analysis.independent)
        keep[front[niche_choice(U, labels, size - keep.sum(), self.parameters.sigma)]] = True
        self.X, self.F, self.ranks = X[keep], F[keep], ranks[keep]


@inlined
def _near(U: Floats, i: int, j: int, sigma: float) -> bool:
    """Whether the Chebyshev distance, which is 0 without variables, is below sigma."""
    gap = 0.0
    for k in range(U.shape[1]):
        gap = max(gap, abs(U[i, k] - U[j, k]))
    return gap < sigma


@kernel
def clearing_rounds(U: Floats, order: Ints, count: int, sigma: float) -> tuple[Ints, Ints]:
    """Take `count` rows, with their rounds. A row waits if an earlier one of its round is near."""
    chosen, rounds = np.empty(count, np.int64), np.empty(count, np.int64)
    waiting, left, taken = order.copy(), len(order), 0
    for number in range(count):
        first, postponed = taken, 0
        for place in range(left):
            if taken == count:
                return chosen, rounds
            i, rival = waiting[place], first
            while rival < taken and not _near(U, i, chosen[rival], sigma):
                rival += 1
            if rival < taken:
                waiting[postponed] = i
                postponed += 1
            else:
                chosen[taken], rounds[taken] = i, number
                taken += 1
        left = postponed
    return chosen, rounds


@kernel
def associate(F: Floats, directions: Floats) -> tuple[Ints, Floats]:
    """For each row, the direction at the smallest angle, and that angle's cosine."""
    labels, cosines = np.empty(len(F), np.int64), np.empty(len(F))
    projections = np.empty(directions.shape[1])
    for i in range(len(F)):
        labels[i] = nearest_direction(directions, F[i], projections)
        squares = 0.0
        for m in range(F.shape[1]):
            squares += F[i, m] ** 2
        cosines[i] = projections[labels[i]] / squares**0.5 if squares > 0 else 1.0
    return labels, cosines


def niche_choice(U: Floats, labels: Ints, count: int, sigma: float) -> Ints:
    """Choose `count` rows, given by rising angle, evenly over the reference vectors.

    The paper drops accepted rows from the fullest vectors, or promotes reserves into the emptiest,
    one at a time. Both amount to one sort: accepted rows first, then by the number of rows that are
    ahead in the same vector, then by angle.
    """
    in_reserve, ahead = _queue(U, labels, sigma)
    return np.lexsort((ahead, in_reserve))[:count]


@kernel
def _queue(U: Floats, labels: Ints, sigma: float) -> tuple[Bools, Ints]:
    """Which rows are near an accepted row of their vector, and each row's place in that vector."""
    in_reserve, ahead = np.zeros(len(U), np.bool_), np.empty(len(U), np.int64)
    n_vectors = 0
    for label in labels:
        n_vectors = max(n_vectors, label + 1)
    counts = np.zeros(n_vectors, np.int64)
    newest, before = np.full(n_vectors, -1), np.empty(len(U), np.int64)  # Lists of accepted rows.
    for i in range(len(U)):
        j = newest[labels[i]]
        while j >= 0 and not _near(U, i, j, sigma):
            j = before[j]
        in_reserve[i] = j >= 0
        if j < 0:
            before[i], newest[labels[i]] = newest[labels[i]], i
    for reserves in (False, True):
        for i in range(len(U)):
            if in_reserve[i] == reserves:
                ahead[i] = counts[labels[i]]
                counts[labels[i]] += 1
    return in_reserve, ahead
