"""Choosing the links and divisions with the highest total score, where no cell is used twice."""

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array

from ..._core.arrays import Array
from .scores import Hypotheses

# A hypothesis is dropped if it scores this much less than its cells do in their obvious links.
_HOPELESS = 7


def best_hypotheses(*kinds: Hypotheses) -> list[Hypotheses]:
    """Return the chosen hypotheses of each kind."""
    kinds = tuple(each[each.scores > 0] for each in kinds)
    scores = np.concatenate([each.scores for each in kinds])
    # Earlier cells get the even numbers and later ones the odd. A link names its child twice.
    cells = np.vstack(
        [np.column_stack([2 * each.parents, 2 * each.children[:, [0, -1]] + 1]) for each in kinds]
    )
    taken = _plausible(cells, scores)
    if taken.any():
        taken[taken] = _solve(cells[taken], scores[taken])
    stops = np.cumsum([each.scores.size for each in kinds])
    return [each[own] for each, own in zip(kinds, np.split(taken, stops[:-1]), strict=True)]


def _plausible(cells: Array, scores: Array) -> Array:
    """Return which hypotheses go to the solver. Most would only break up two obvious links."""
    best = np.zeros(cells.max(initial=0) + 1)
    is_link = cells[:, 1] == cells[:, 2]
    np.maximum.at(best, cells[is_link, :2].ravel(), np.repeat(scores[is_link], 2))
    is_obvious = is_link & (best[cells] == scores[:, np.newaxis]).all(axis=1)
    worth = np.zeros_like(best)
    worth[cells[is_obvious]] = scores[is_obvious, np.newaxis] / 2
    given_up = worth[cells[:, :2]].sum(axis=1) + worth[cells[:, 2]] * ~is_link
    return np.asarray(scores > given_up - _HOPELESS)


def _solve(cells: Array, scores: Array) -> Array:
    """Solve the integer program. A division takes three cells, so this is no plain assignment."""
    rows = np.unique(cells, return_inverse=True)[1].ravel()
    uses = csr_array((np.ones(cells.size), (rows, np.repeat(np.arange(len(cells)), 3))))
    once = LinearConstraint(uses.minimum(1), ub=1)
    # The linear relaxation is much quicker, and its solution is nearly always integral.
    shares = milp(-scores, constraints=once, options={"presolve": False}).x
    if (np.abs(shares - shares.round()) > 1e-6).any():
        shares = milp(-scores, constraints=once, integrality=np.ones(scores.size)).x
    return np.asarray(shares > 0.5)
