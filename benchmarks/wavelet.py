"""Single-character extension on a text of 200 symbols: the weighted wavelet tree against the block tables."""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.data import Data
from benchmarks.measure import figure, header, measure, row
from benchmarks.tools import MOVERB_PROGRAM
from benchmarks.wavelet_tree import WaveletTree, build_tree, extend_by_tree
from moverb_cli.index.extension import extend_one
from moverb_cli.index.file import open_index
from moverb_cli.index.move import settle
from moverb_cli.index.tables import MoveTable
from moverb_cli.jit import Array, kernel
from moverb_cli.search.patterns import code_table

SYMBOLS, WORDS, VERSIONS, PATTERNS, LENGTH = 200, 2_000_000, 4, 100_000, 32
SPANS = {"letters 1 to 2": (0, 2), "3 to 4": (2, 4), "5 to 8": (4, 8), "9 to 32": (8, LENGTH)}


def _versioned_text(rng: np.random.Generator) -> Array:
    """Letters and words follow Zipf's law, and each version changes one word in a thousand."""

    def zipf(choices: int, count: int) -> Array:
        return (choices ** rng.random(count)).astype(int) - 1

    vocabulary = [bytes((zipf(SYMBOLS, size) + 33).tolist()) for size in rng.integers(2, 10, 100_000)]
    words, versions = zipf(len(vocabulary), WORDS), []
    for _ in range(VERSIONS):
        words[rng.integers(WORDS, size=WORDS // 1000)] = zipf(len(vocabulary), WORDS // 1000)
        versions.append(b" ".join(vocabulary[word] for word in words))
    return np.frombuffer(b" ".join(versions), np.uint8)


@kernel
def _step(move: MoveTable, tree: WaveletTree, by_tree: bool, symbols: Array, states: Array) -> None:
    """`states` has a row, offset, width and opposite start for each pattern."""
    for index in range(len(symbols)):
        (place, offset, width, opposite), symbol = states[index], np.int64(symbols[index])
        if by_tree:
            child = extend_by_tree(move, tree, place, offset, width, symbol)
        else:
            child = extend_one(move, place, offset, width, symbol)
        states[index, 0], states[index, 1] = settle(move, child.row, child.offset)
        states[index, 2], states[index, 3] = child.width, opposite + child.smaller


def _time_steps(
    step: Callable[[Array, Array], None], columns: Array, text_length: int
) -> tuple[list[float], Array]:
    states, times = np.tile([0, 0, text_length, 0], (PATTERNS, 1)), []
    step(columns[0, :0], states)  # compiles
    for symbols in columns:
        began = time.thread_time()
        step(symbols, states)
        times.append(1e9 * (time.thread_time() - began) / PATTERNS)
    return times, states


def run(data: Data) -> None:
    rng, path = np.random.default_rng(1), data.scratch / "text"
    text = _versioned_text(rng)
    text.tofile(path)
    measure(
        [MOVERB_PROGRAM, "build", path, "--alphabet", "bytes", "--locate", "none", "-o", f"{path}.moverb"],
        cores=2,
    )
    index = open_index(f"{path}.moverb")
    move, tree = index.move, build_tree(index.move)
    ends = rng.integers(LENGTH, len(text), PATTERNS)
    columns = code_table(index.letters, index.radix)[text[ends - np.arange(LENGTH)[:, None]]]
    print(f"n = {len(text):,}, r = {index.runs[0]:,}, {index.radix} symbols; ns an extension")
    header("", "bytes a row", *SPANS)
    results = []
    for name, size, by_tree in (
        ("block tables", move.ranks.nbytes + move.super_ranks.nbytes, False),
        ("wavelet tree", tree.lines.nbytes, True),
    ):
        times, states = _time_steps(
            lambda *args, b=by_tree: _step(move, tree, b, *args), columns, move.text_length
        )
        row(name, figure(size / len(move.rows)), *(figure(np.mean(times[a:b])) for a, b in SPANS.values()))
        results.append(states)
    if not np.array_equal(*results):
        raise SystemExit("the two disagree")
