"""Checks of a ring's matrices that know nothing of how they were built."""

from functools import cache

import numpy as np

from sim_tests.ranks import rank, rank_gf2


def decodable(matrix, K, D, U, p=2):
    """Each receiver's own rows are independent of each other and of the rows it lacks."""
    b = len(matrix) // K
    if p == 2:
        rows, rank_of = [int.from_bytes(row.tobytes()) for row in np.packbits(matrix, axis=1)], rank_gf2
    else:
        rows, rank_of = (
            list(map(tuple, matrix.tolist())),
            lambda chosen: rank(list(chosen), p) if chosen else 0,
        )
    rank_of = cache(rank_of)  # many symbols have the same row, so the same sets of rows come again
    around = rows + rows
    for k in range(K):
        lacked = frozenset(around[(k + D + 1) * b : (k + K - U) * b])
        if rank_of(lacked.union(rows[k * b : (k + 1) * b])) != rank_of(lacked) + b:
            return False
    return True


def adjacent_rows_independent(matrix):
    """In every field, since each n cyclically adjacent rows have the determinant 1 or -1."""
    m, n = matrix.shape
    return np.allclose(abs(np.linalg.det(matrix[(np.arange(m)[:, None] + np.arange(n)) % m])), 1)
