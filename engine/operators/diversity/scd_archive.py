"""Small archives in SCD order: what `scd_order` gives, to the bit, without allocating anything.

An archive is an array of points with a count of those in use. A point is a row of variables
followed by its objective values. A swarm sorts one or two archives for every evaluation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...base.arrays import Floats
from ...base.borrowing import borrowing
from ...base.jit import inlined, kernel

_FEW = 8
_LANES = 32


class Room(NamedTuple):
    """Scratch arrays, with an entry per point in each row."""

    values: Floats
    """A row per coordinate, then the three rows of scores."""
    orders: NDArray[np.uint32]
    """For each row of `values`, the points in its ascending order; then the three rows below."""
    coarse: NDArray[np.int32]
    counts: NDArray[np.uint32]
    sets: NDArray[np.uint64]
    """Sets of points as bits, 64 to a word. It goes by set, word and point."""


_IN_X, _IN_F, _KEY = -3, -2, -1  # Rows of `values`.
_RANK, _GROUPED, _ENDS = -3, -2, -1  # Rows of `orders`.


def new_room(size: int, width: int) -> Room:
    """For up to `size` points of `width` coordinates."""
    size += _LANES
    return Room(
        np.zeros((width + 3, size)),
        np.zeros((width + 6, size), np.uint32),
        np.zeros(size, np.int32),
        np.zeros(size, np.uint32),
        np.zeros((3, size // 64 + 1, size), np.uint64),
    )


@borrowing
@kernel
def store_best(
    points: Floats, size: int, n_var: int, one_front: bool, count: int, archive: Floats, room: Room
) -> int:
    """Fill `archive`, which may be `points`, with up to `count` of them. Returns how many.

    They go by front, then by falling SCD, then by position. `one_front` spares finding the fronts.
    """
    values, orders, width = room.values, room.orders, points.shape[1]
    for k in range(width):
        for i in range(size):
            values[k, i] = points[i, k]
        _sort(room, k, size)
    fronts, count = 1, min(count, size)
    if one_front:
        orders[_ENDS, 0] = size
        for i in range(size):
            orders[_RANK, i] = 0
    else:
        fronts = _rank(room, n_var, width, size, count)
    _score(room, n_var, width, size, fronts)
    _sort(room, width + 2, size)
    row = _group(room, width + 2, size, fronts)
    for slot in range(count):
        for k in range(width):
            archive[slot, k] = values[k, orders[row, slot]]
    return count


@inlined
def _sort(room: Room, row: int, size: int) -> None:
    """Stably. A point's place is the number of smaller keys, and counting them takes no branch.

    Keys are cut to 32 bits, which vectorises twice as wide, and end in their point's number, so
    that none are equal. A pass of insertion sort mends the few that were too close for the rest.
    """
    values, orders, coarse, counts = room.values, room.orders, room.coarse, room.counts
    if size <= _FEW:
        for i in range(size):
            key, place = values[row, i], 0
            for j in range(_FEW):
                place += (j < size) & ((values[row, j] < key) | ((values[row, j] == key) & (j < i)))
            orders[row, np.uint32(place)] = i
        return
    padded, numbers = -(-size // _LANES) * _LANES, _LANES
    while numbers < size:
        numbers *= 2
    for i in range(padded):
        coarse[i], counts[i] = _ascending_bits(values[row, i]) & -numbers | i, 0
    for i in range(4):
        coarse[size + i] = 2**31 - 1
    for j in range(0, size, 4):
        a, b, c, d = coarse[j], coarse[j + 1], coarse[j + 2], coarse[j + 3]
        for i in range(padded):
            own = coarse[i]
            counts[i] += np.uint32((a < own) + (b < own) + (c < own) + (d < own))
    for i in range(size):
        orders[row, counts[i]] = i
    highest = -np.inf
    for place in range(size):
        point = orders[row, place]
        key = values[row, point]
        if key < highest:
            while place > 0 and key < values[row, orders[row, place - 1]]:
                orders[row, place] = orders[row, place - 1]
                place -= 1
            orders[row, place] = point
        highest = max(highest, key)


@inlined
def _ascending_bits(value: float) -> int:
    """An integer that never falls as the value rises. Adding 0 turns -0 into 0."""
    bits = np.float32(np.float32(value) + np.float32(0)).view(np.int32)
    return int(bits ^ (bits >> 31) & (2**31 - 1))


@inlined
def _rank(room: Room, n_var: int, width: int, size: int, count: int) -> int:
    """Rank points until `count` are, and return the number of those fronts. The rest rank last.

    A point's dominators are behind it in no objective, and ahead of it in some. Both sets are read
    off the sorted orders.
    """
    values, orders, sets = room.values, room.orders, room.sets
    behind, ahead, unranked, words = 0, 1, 2, (size + 63) // 64
    for word in range(words):
        for i in range(size):
            sets[behind, word, i] = sets[ahead, word, i] = 0
        for m in range(n_var, width):
            for side in (behind, ahead):
                passed = strictly = np.uint64(0)
                last = np.nan
                for step in range(size):
                    i = orders[m, np.uint32(step if side == ahead else size - 1 - step)]
                    strictly = strictly if values[m, i] == last else passed
                    sets[side, word, i] |= strictly
                    passed, last = passed | _bit(i, word), values[m, i]
        sets[unranked, word, 0] = passed
    for i in range(size):
        orders[_RANK, i] = 0
    fronts = ranked = 0
    while ranked < count:
        for word in range(words):
            left = sets[unranked, word, 0]
            for i in range(size):
                if sets[ahead, word, i] & ~sets[behind, word, i] & left:
                    orders[_RANK, i] = fronts + 1
        for word in range(words):
            left = np.uint64(0)
            for i in range(size):
                left |= _bit(i, word) * np.uint64(orders[_RANK, i] > fronts)
            sets[unranked, word, 0] = left
        ranked = 0
        for i in range(size):
            ranked += orders[_RANK, i] <= fronts
        orders[_ENDS, fronts] = ranked
        fronts += 1
    return fronts


@inlined
def _bit(point: int, word: int) -> np.uint64:
    return np.uint64(point >> 6 == word) << np.uint64(point & 63)


@inlined
def _group(room: Room, row: int, size: int, fronts: int) -> int:
    """The row of `orders` that lists this one's ranked points front by front."""
    orders = room.orders
    if orders[_ENDS, 0] == size:
        return row
    listed = 0
    for front in range(fronts):
        for place in range(size):
            orders[_GROUPED, np.uint32(listed)] = i = orders[row, place]
            listed += orders[_RANK, i] == front
    return len(orders) + _GROUPED


@inlined
def _score(room: Room, n_var: int, width: int, size: int, fronts: int) -> None:
    """Put minus the SCD in the row of keys, with every sum in the order of `special_crowding`."""
    values, orders = room.values, room.orders
    for i in range(size):
        values[_IN_X, i] = values[_IN_F, i] = 0.0
    for k in range(width):
        row, total = _group(room, k, size, fronts), width + (k >= n_var)
        first = 0
        for front in range(fronts):
            last = orders[_ENDS, front] - 1
            low, high = orders[row, first], orders[row, last]
            span = values[k, high] - values[k, low]
            for place in range(first + 1, last):
                gap = values[k, orders[row, place + 1]] - values[k, orders[row, place - 1]]
                values[total, orders[row, place]] += gap / span if span > 0 else 1.0
            if k < n_var and span > 0:
                values[total, low] += 2 * (
                    (values[k, orders[row, first + 1]] - values[k, low]) / span
                )
                values[total, high] += 2 * (
                    (values[k, high] - values[k, orders[row, last - 1]]) / span
                )
            else:
                values[total, low] += 1.0
                values[total, high] += k < n_var and first < last
            first = last + 1
    for i in range(size):
        values[_IN_X, i] /= n_var
        values[_IN_F, i] /= width - n_var
    first = 0
    for front in range(fronts):
        sum_x = sum_f = 0.0
        for i in range(size):
            sum_x += values[_IN_X, i] * (orders[_RANK, i] == front)
            sum_f += values[_IN_F, i] * (orders[_RANK, i] == front)
        members, first = orders[_ENDS, front] - first, orders[_ENDS, front]
        mean_x, mean_f = sum_x / members, sum_f / members
        for i in range(size):
            x, f = values[_IN_X, i], values[_IN_F, i]
            crowding = max(x, f) if (x > mean_x) | (f > mean_f) else min(x, f)
            values[_KEY, i] = -crowding if orders[_RANK, i] >= front else values[_KEY, i]
