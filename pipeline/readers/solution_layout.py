"""What a table of solutions may hold, and how to say what one did hold."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...engine import Problem
from ...engine.base.arrays import Bools, Floats, Ints
from ...engine.base.names import header_key
from ...engine.tables import output_names
from ...engine.variables import fields
from .headers import Names
from .text import file_error, listed

OFFER = " If they are objective values, score them with --objectives."

_LIKE_OBJECTIVES = re.compile(r"(y|f|fun|fval|.*(front|fitness|obj|cost).*)\d*")


class SolutionTable(NamedTuple):
    """The solutions in a file. X, F or G, the constraints, has no columns if the file lacks it.

    For a problem from `from_variables`, G holds the constrained outputs themselves.
    """

    X: Floats
    F: Floats
    G: Floats
    error: Callable[[int, str], ValueError]
    """Makes the error about a row."""
    reading: str
    """Says what was read as what."""
    doubt: str
    """What to add where the variables could as well be objectives."""
    is_literal: bool
    """Whether the file has the problem's own names, so that the reading needs no comment."""
    sets: Ints
    """For each row, the number of its set, from 0. A file may hold a set for each run."""
    failed: Bools
    """For each row, whether an export of evaluations marks it as a call without a result."""
    set_notes: Sequence[str] = ()
    """What to tell a user for whom it matters where the sets end."""
    rest: Mapping[str, Sequence[Any]] = {}
    """The cells of its other columns, by title, if the problem can have other outputs."""

    def split(self) -> list["SolutionTable"]:
        """Give each set as a table of its own."""
        return [self.rows(np.flatnonzero(self.sets == k)) for k in np.unique(self.sets)]

    def rows(self, rows: Ints) -> "SolutionTable":
        """Select some rows. Errors still name their lines in the file."""
        return self._replace(
            X=self.X[rows],
            F=self.F[rows],
            G=self.G[rows],
            sets=self.sets[rows],
            failed=self.failed[rows],
            rest={title: [cells[i] for i in rows] for title, cells in self.rest.items()},
            error=lambda i, message: self.error(int(rows[i]), message),
        )


class Layout:
    """The columns that a table of a problem's solutions has, where no header says otherwise."""

    def __init__(self, problem: Problem, objectives: bool) -> None:
        self.problem, self.objectives = problem, objectives
        constraints = output_names(problem)[problem.n_obj :]
        self.names = Names(problem.variables, problem.objectives, constraints)
        joined = (field for field in fields(problem) if len(field.columns) > 1)
        self.orders = {problem.variables[k]: field for field in joined for k in field.columns}
        """For each place in a permutation, the column of a table that holds the whole order."""

    @property
    def widths(self) -> list[int]:
        n_var, n_obj = self.problem.n_var, self.problem.n_obj
        return [n_obj] if self.objectives else [n_var, n_var + n_obj, len(self.names.all)]

    def by_position(self, width: int, ends_in_zeros: bool) -> list[str]:
        """Name the columns of a table of this width, or none if it does not fit.

        PlatEMO saves a column of zeros as the constraints of a problem that has none.
        """
        names = list(self.names.objectives) if self.objectives else self.names.all
        has_filler = ends_in_zeros and not (self.objectives or self.problem.n_constr)
        fits = width in self.widths or (has_filler and width == len(names) + 1)
        return names[:width] if fits else []

    @property
    def advice(self) -> str:
        """Describe the plain layout."""
        problem, objectives = self.problem, f"{self.problem.n_obj} objectives"
        held = f"{objectives} ({listed(problem.objectives)})"
        if not self.objectives:
            variables = f"{problem.n_var} variables ({listed(problem.variables)})"
            held = f"{variables}, alone or followed by its {held}"
            if problem.n_constr:
                held += f" and then its constraints ({listed(self.names.constraints)})"
        return (
            f"Give a row per solution, with the problem's {held}. Under a header with these "
            "names, the order is free and other columns are ignored."
        )

    def wrong_shape(
        self,
        place: Path | str,
        shape: tuple[int, ...],
        titles: Sequence[str] = (),
        *,
        has_objectives: bool = False,
    ) -> ValueError:
        found = f"the table is {' × '.join(map(str, shape))}"
        found += f", with the columns {listed(titles, 20)}" if titles else ""
        advice = f"{self.advice} Is it the right problem, with the right parameters?"
        if has_objectives:
            advice += " To score the objective values alone, give --objectives."
        elif shape[1:] == (self.problem.n_obj,) and not self.objectives:
            advice += OFFER
        if len(shape) == 2 and shape[0] in self.widths and not titles:
            advice += " Transpose the table if its columns are the solutions."
        return file_error(place, f"{found}. {advice}")

    def refuse_objectives(self, place: Path | str, titles: Sequence[str]) -> None:
        """Refuse to read columns as variables by position if they are all named like objectives."""
        own = {*map(header_key, self.problem.variables)}
        keys = [key for key in map(header_key, titles) if key not in own]
        if keys and len(keys) == len(titles) and all(map(_LIKE_OBJECTIVES.fullmatch, keys)):
            raise file_error(
                place,
                f"the values are named like objectives ({listed(titles)}).{OFFER} If they are "
                f"variables, name the columns {listed(self.problem.variables)} or the array X.",
            )

    def table(
        self,
        values: Floats,
        names: Sequence[str],
        error: Callable[[int, str], ValueError],
        source: str,
        *,
        by_position: bool,
        unused: Sequence[str],
    ) -> SolutionTable:
        """Make one set of the values, whose columns have these of the problem's names."""
        counts = [len(kind) * (bool(kind) and kind[0] in names) for kind in self.names]
        X, F, G = np.hsplit(values, np.cumsum(counts[:2]))
        kinds = zip(Names._fields, self.names, counts, strict=True)
        roles = " and ".join(f"the {role} {listed(kind, 4)}" for role, kind, n in kinds if n)
        is_square = self.problem.n_var == self.problem.n_obj
        doubt = OFFER if by_position and not F.size and is_square else ""
        left_out = f" Left out {listed(unused)}." if unused else ""
        reading = f"read {source} as {roles}.{doubt}{left_out}"
        sets, failed = np.zeros(len(values), np.int64), np.zeros(len(values), bool)
        return SolutionTable(X, F, G, error, reading, doubt, not by_position, sets, failed)


def filler(position: int) -> str:
    """Name PlatEMO's column of zeros in a note."""
    return f"column {position + 1} (PlatEMO's zeros in place of constraints)"
