"""11,000 simulated E. coli genomes, 51 GB, streamed into `build` through a pipe.

It takes a long time, 20 GB of scratch disk and 4 GB for the index, so it runs only when it is named.
"""

import subprocess
import time
from collections.abc import Iterator

import numpy as np
import numpy.typing as npt

from benchmarks.construction import described
from benchmarks.data import Data, fasta_records
from benchmarks.huge import check_positions
from benchmarks.measure import Usage, header, row
from benchmarks.tools import MOVERB_PROGRAM

GENOMES, EDITS_A_BRANCH, SEED = 11_000, 500, 1
BASES = np.frombuffer(b"ACGT", np.uint8)
EDIT = np.dtype([("at", "i4"), ("removed", "i1"), ("added", "i1"), ("letters", "u1", 3)])
Array = npt.NDArray[np.void]


def _random_edits(rng: np.random.Generator, ancestor: npt.NDArray[np.uint8]) -> Array:
    """Nine substitutions to one insertion or deletion of up to three letters."""
    edits = np.zeros(EDITS_A_BRANCH, EDIT)
    edits["at"] = rng.integers(len(ancestor) - 8, size=len(edits))
    kinds, sizes = rng.random(len(edits)), rng.integers(1, 4, len(edits))
    edits["removed"] = np.select([kinds < 0.9, kinds < 0.95], [1, sizes], 0)
    edits["added"] = np.select([kinds < 0.9, kinds < 0.95], [1, 0], sizes)
    old = np.searchsorted(BASES, ancestor[edits["at"]])
    edits["letters"] = BASES[rng.integers(4, size=(len(edits), 3))]
    edits["letters"][:, 0] = BASES[(old + rng.integers(1, 4, len(edits))) % 4]
    return edits


def _edited(ancestor: npt.NDArray[np.uint8], edits: Array) -> bytes:
    is_indel, letters = edits["removed"] != edits["added"], ancestor.copy()
    letters[edits["at"][~is_indel]] = edits["letters"][~is_indel, 0]
    pieces, done = [], 0
    for at, removed, added, new in np.sort(edits[is_indel], order="at").tolist():
        if at >= done:
            pieces += [letters[done:at], new[:added]]
            done = at + removed
    return np.concatenate([*pieces, letters[done:]]).tobytes()


def family(ancestor: bytes, size: int) -> Iterator[tuple[str, bytes]]:
    """A random tree, as that of ecoli1000: each genome is an earlier one with new edits."""
    rng, letters = np.random.default_rng(SEED), np.frombuffer(ancestor, np.uint8)
    lineages: list[list[Array]] = [[]]
    for number in range(size):
        lineages.append([*lineages[rng.integers(len(lineages))], _random_edits(rng, letters)])
        yield f"hap{number}", _edited(letters, np.concatenate(lineages[-1]))


def run(data: Data, genomes: int = GENOMES) -> None:
    _, ancestor = next(iter(fasta_records(data.fasta("ecoli100"))))
    index, peak = data.scratch / "scale.moverb", data.scratch / "peak"
    build = [MOVERB_PROGRAM, "build", "-", "-o", index, "-t", "2", "--tmp-dir", data.scratch]
    began, total = time.perf_counter(), 0
    with subprocess.Popen(
        ["time", "-f", "%M", "-o", peak, *map(str, build)], stdin=subprocess.PIPE
    ) as process:
        assert process.stdin
        for name, letters in family(ancestor.encode(), genomes):
            process.stdin.writelines([f">{name}\n".encode(), letters, b"\n"])
            total += len(letters)
    if process.returncode:
        raise SystemExit("the build failed")
    usage = Usage(time.perf_counter() - began, int(peak.read_text()) * 1024)
    header("genomes", "letters", "time, peak, size")
    row(f"{genomes:,}", f"{total:,}", described(usage, index.stat().st_size))
    check_positions(index, [(name, letters.decode())], data.scratch)
