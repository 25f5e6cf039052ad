"""Shortest paths from one vertex, several times faster on roads than with a heap."""

import numpy as np
from numpy.typing import NDArray

from emsplan._util.arrays import FloatArray
from emsplan._util.compiled import kernel

_BUCKETS = 1 << 12


@kernel
def quickest_seconds(
    first_edge: NDArray[np.uint32], head: NDArray[np.uint32], cost: FloatArray, source: int
) -> FloatArray:
    """Exact seconds to every vertex of a graph in CSR form, by Dial's method.

    Vertices wait in a ring of buckets, one for each whole second. A vertex that improves after
    its turn waits again, so the order within a bucket, and laps of the ring, cost only time.
    """
    size = len(first_edge) - 1
    seconds = np.full(size, np.inf)
    # Each bucket is a circular list through its own entry, which comes after the vertices.
    after = np.arange(size + _BUCKETS, dtype=np.uint32)
    before = np.arange(size + _BUCKETS, dtype=np.uint32)
    seconds[source] = 0
    after[size] = before[size] = source
    after[source] = before[source] = size
    waiting, second = 1, 0
    while waiting:
        bucket = size + second % _BUCKETS
        vertex = after[bucket]
        if vertex == bucket:
            second += 1
            continue
        after[bucket], before[after[vertex]] = after[vertex], bucket
        after[vertex] = before[vertex] = vertex
        waiting -= 1
        for edge in range(first_edge[vertex], first_edge[vertex + 1]):
            onward, arrival = head[edge], seconds[vertex] + cost[edge]
            if arrival < seconds[onward]:
                seconds[onward] = arrival
                waiting += after[onward] == onward
                after[before[onward]], before[after[onward]] = after[onward], before[onward]
                goal = size + int(arrival) % _BUCKETS
                after[onward], before[onward] = goal, before[goal]
                after[before[goal]] = onward
                before[goal] = onward
    return seconds
