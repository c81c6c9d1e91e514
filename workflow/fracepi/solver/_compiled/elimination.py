"""Gaussian elimination on a sparse matrix, written as instructions."""

from collections.abc import Mapping, Sequence

from fracepi.solver._compiled.instructions import Value


def solve(matrix: Mapping[tuple[int, int], Value], side: Sequence[Value]) -> list[Value]:
    """Pivots are on the diagonal, which dominates, in Markowitz's order, which keeps zeros zero."""
    cells, found, zero = dict(matrix), list(side), side[0].like(0.0)
    below = {p: {i for i, j in cells if j == p != i} for p in range(len(side))}
    right = {p: {j for i, j in cells if i == p != j} for p in range(len(side))}
    pivots = []
    while below:
        p = min(below, key=lambda k: len(below[k]) * len(right[k]))
        rows, columns = sorted(below.pop(p)), sorted(right.pop(p))
        pivots.append((p, columns, inverse := zero.like(1.0) / cells[p, p]))
        for i in rows:
            ratio = cells[i, p] * inverse
            found[i] -= ratio * found[p]
            for j in columns:
                cells[i, j] = cells.get((i, j), zero) - ratio * cells[p, j]
            right[i] = (right[i] | set(columns)) - {i, p}
        for j in columns:
            below[j] = (below[j] | set(rows)) - {j, p}
    for p, columns, inverse in reversed(pivots):
        for j in columns:
            found[p] -= cells[p, j] * found[j]
        found[p] *= inverse
    return found
