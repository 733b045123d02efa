"""Sorting without allocation, for keys that are mostly spread evenly, as text positions are."""

from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import bit_length, unsigned

# A key is a value of up to 40 bits above the index of what it belongs to.
INDEX_BITS = 23
INDEX_MASK = 2**INDEX_BITS - 1
FEW_KEYS = 24


@inline
def _insertion_sort(keys: Array) -> None:
    for end in range(1, len(keys)):
        key, hole = keys[unsigned(end)], end
        while hole and keys[unsigned(hole - 1)] > key:
            keys[unsigned(hole)] = keys[unsigned(hole - 1)]
            hole -= 1
        keys[unsigned(hole)] = key


@inline
def _sift_down(keys: Array, parent: int, end: int) -> None:
    key = keys[parent]
    while 2 * parent + 1 < end:
        child = 2 * parent + 1
        if child + 1 < end and keys[child + 1] > keys[child]:
            child += 1
        if keys[child] <= key:
            break
        keys[parent] = keys[child]
        parent = child
    keys[parent] = key


@routine
def _heap_sort(keys: Array) -> None:
    for parent in range(len(keys) // 2 - 1, -1, -1):
        _sift_down(keys, parent, len(keys))
    for end in range(len(keys) - 1, 0, -1):
        keys[0], keys[end] = keys[end], keys[0]
        _sift_down(keys, 0, end)


@routine
def _distribute(keys: Array, spare: Array) -> None:
    """One radix pass on the leading bits, leaving only small groups of neighbours unsorted."""
    count, low, high = len(keys), keys[0], keys[0]
    for index in range(count):
        key = keys[unsigned(index)]
        spare[unsigned(index)], low, high = key, min(low, key), max(high, key)
    shift = max(bit_length(high - low) - bit_length(count), 0)
    ends = spare[count : count + (high - low >> shift) + 1]
    for bucket in range(len(ends)):
        ends[unsigned(bucket)] = 0
    for index in range(count):
        ends[unsigned(spare[unsigned(index)] - low >> shift)] += 1
    total, largest = 0, 0
    for bucket in range(len(ends)):
        size = ends[unsigned(bucket)]
        ends[unsigned(bucket)] = total
        total, largest = total + size, max(largest, size)
    for index in range(count):
        key = spare[unsigned(index)]
        bucket = unsigned(key - low >> shift)
        keys[unsigned(ends[bucket])] = key
        ends[bucket] += 1
    if largest > FEW_KEYS:
        start = 0
        for end in ends:
            if end - start > FEW_KEYS:
                _heap_sort(keys[start:end])
            start = end


def spare_length(keys: int) -> int:
    return 3 * keys + 1


@routine
def sort_keys(keys: Array, spare: Array) -> None:
    """Sort int64 that are not negative. `spare` has `spare_length(len(keys))` of them."""
    if len(keys) > FEW_KEYS:
        _distribute(keys, spare)
    _insertion_sort(keys)


@routine
def sort_by(order: Array, keys: Array, spare: Array) -> None:
    """Sort `order` stably by `keys`, which stand beside it and are used up."""
    for index in range(len(order)):
        keys[index] = keys[index] << INDEX_BITS | index
    sort_keys(keys[: len(order)], spare)
    for index in range(len(order)):
        keys[index] = order[keys[index] & INDEX_MASK]
    for index in range(len(order)):
        order[index] = keys[index]


@routine
def nth_key(keys: Array, rank: int, spare: Array) -> int:
    """The one of this rank among distinct keys, by quickselect with no branch on them. `spare` is as long."""
    count = len(keys)
    while True:
        pivot, smaller = keys[count >> 1], 0
        for index in range(count):
            smaller += keys[unsigned(index)] < pivot
        if rank == smaller:
            return pivot
        sign, kept = 1 if rank < smaller else -1, 0
        for index in range(count):
            key = spare[unsigned(kept)] = keys[unsigned(index)]
            kept += (key - pivot) * sign < 0
        keys, count, rank = spare, kept, rank if rank < smaller else rank - smaller - 1
