"""Chains that only look like the reference, since their genome has a truer copy of the same stretch.

A genome's chains claim the reference, best first. One that finds most of its stretch claimed is a second
copy. It lifts only if it is long, and about as close to the reference as the first, as overlapping contigs
and fresh duplications are. Otherwise its reads would bring a paralogue's differences to the wrong place.
"""

import numpy as np

from moverb_cli.jit import Array, Record, inline, kernel

_CELL_BITS = 4  # the reference is claimed in cells of 16 letters
_LEAST_COPY = 200  # letters, or else half of its sequence
_FURTHER = 0.01  # differences a letter that a second copy may have beyond those of the first

CHAIN = np.dtype(
    [
        ("genome", "i8"),  # that it lies in
        ("score", "i8"),  # as in Chains
        ("first", "i8"),  # with `stop`, the range of blocks that holds its own, and those in its holes
        ("stop", "i8"),  # the block after its last
        ("letters", "i8"),  # in its blocks
        ("sequence_length", "i8"),  # of the sequence that it lies in
        ("divergence", "f8"),  # differences a letter
    ]
)
_CLAIM = np.dtype([("genome", "i4"), ("divergence", "f4")])  # of the chain that has a cell


@inline
def _cells_of(block: Record, half: int) -> range:
    start = block.place if block.place < half else 2 * half - block.place - block.length
    rounding = 1 << _CELL_BITS - 1
    return range(start + rounding >> _CELL_BITS, start + block.length + rounding >> _CELL_BITS)


@kernel
def _judge(blocks: Array, chains: Array, order: Array, half: int, claims: Array, lifts: Array) -> None:
    """Write whether each chain lifts. Those that do claim their cells. `order` is by genome, best first."""
    for number in order:
        chain = chains[number]
        cells, claimed, divergence = 0, 0, 0.0
        for block in blocks[chain.first : chain.stop]:
            if block.chain == number:
                for cell in _cells_of(block, half):
                    cells += 1
                    if claims[cell].genome == chain.genome:
                        claimed, divergence = claimed + 1, divergence + claims[cell].divergence
        is_long = chain.letters >= min(_LEAST_COPY, chain.sequence_length // 2)
        is_copy = is_long and claimed > 0 and chain.divergence <= divergence / claimed + _FURTHER
        lifts[number] = 2 * claimed <= cells or is_copy
        for block in blocks[chain.first : chain.stop]:
            if block.chain == number and lifts[number]:
                for cell in _cells_of(block, half):
                    if claims[cell].genome != chain.genome:
                        claims[cell].genome, claims[cell].divergence = chain.genome, chain.divergence


def without_lookalikes(blocks: Array, scores: Array, starts: Array, genomes: Array, half: int) -> Array:
    """`blocks` are DRAFT, in text order, and `scores` their chains'. The next two are by sequence."""
    present, firsts = np.unique(blocks["chain"], return_index=True)
    sequences = np.searchsorted(starts, blocks["start"][firsts], "right") - 1
    chains = np.zeros(len(scores), CHAIN)
    chains["score"] = scores
    chains["genome"][present], chains["first"][present] = genomes[sequences], firsts
    chains["sequence_length"][present] = np.diff(starts)[sequences] - 1
    np.maximum.at(chains["stop"], blocks["chain"], np.arange(1, len(blocks) + 1))
    chains["letters"] = np.bincount(blocks["chain"], blocks["length"], len(chains))
    differences = np.bincount(blocks["chain"], blocks["mismatches"] + 1, len(chains)) - 1
    chains["divergence"] = differences / np.maximum(chains["letters"], 1)
    claims, lifts = np.full((half >> _CELL_BITS) + 2, -1, _CLAIM), np.zeros(len(chains), bool)
    _judge(blocks, chains, np.lexsort((-chains["score"], chains["genome"])), half, claims, lifts)
    return blocks[lifts[blocks["chain"]]]
