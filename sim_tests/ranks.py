"""Rank checks that know nothing of how a matrix was built."""

import numpy as np


def rank_gf2(rows):
    pivots = {}
    for row in rows:
        while row and row.bit_length() in pivots:
            row ^= pivots[row.bit_length()]
        if row:
            pivots[row.bit_length()] = row
    return len(pivots)


def rank(matrix, p):
    rows = np.array(matrix, dtype=np.int64) % p
    found = 0
    for column in range(rows.shape[1]):
        if len(candidates := np.flatnonzero(rows[:, column])):
            pivot = rows[candidates[0]] * pow(int(rows[candidates[0], column]), -1, p)
            rows = (rows - np.outer(rows[:, column], pivot)) % p
            found += 1
    return found
