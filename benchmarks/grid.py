"""The paper's grid on ecoli100: patterns a second on one strand, against Move-rb."""

import functools
from statistics import geometric_mean

from benchmarks.data import Data, substrings
from benchmarks.measure import Command, figure, header, row, start_up, throughput, verdict
from benchmarks.tools import MOVE_RB, MOVERB, MOVERB_PROGRAM

SET = "ecoli100"
ERRORS = [4, 7, 10, 13]
LENGTHS = [40, 80, 160, 320, 640, 1280]
WORST_RATIO = 4
OPERATIONS = [("count", "hamming"), ("locate", "hamming"), ("locate", "edit")]


def run(data: Data) -> None:
    if not MOVE_RB.is_present or SET not in data.sets:
        return
    sequences, path = data.sequences(SET), data.scratch / "patterns"

    def ours(operation: str, metric: str, k: int, length: int, count: int) -> Command:
        path.write_text("\n".join(substrings(sequences, length, count)))
        options = ["-k", k, "--metric", metric, "--strand", "forward", "-t", 1]
        return [MOVERB_PROGRAM, operation, MOVERB.index(data, SET), path, *options]

    def theirs(operation: str, metric: str, k: int, length: int, count: int) -> Command:
        head = f"# number={count} length={length} file={SET} forbidden=\n"  # the Pizza&Chili format
        path.write_text(head + "".join(substrings(sequences, length, count)))
        return [
            f"move-rb-{operation}",
            *["-d", metric] * (operation == "locate"),
            "-s",
            "min_u",
            "-k",
            k,
            MOVE_RB.index(data, SET),
            path,
        ]

    for operation in OPERATIONS:
        idle = {tool: start_up(tool(*operation, 4, 160, 1)) for tool in (ours, theirs)}
        header(" ".join(operation[::-1]), *(f"m = {length}" for length in LENGTHS))
        ratios = []
        for k in ERRORS:
            cells = []
            for length in LENGTHS:
                first = 2 if length < 5 * k else 50 if length < 9 * k else 500
                rates = [
                    throughput(
                        functools.partial(tool, *operation, k, length),
                        first * factor,
                        data.seconds / 3,
                        idle[tool],
                    )
                    for tool, factor in ((ours, 4), (theirs, 1))
                ]
                ratios.append(rates[0] / rates[1])
                cells.append(f"{figure(rates[0])} ({ratios[-1]:.1f} x)")
            row(f"k = {k}", *cells)
        mean, worst = geometric_mean(ratios), min(ratios)
        met = f"target {WORST_RATIO}: {verdict(worst >= WORST_RATIO)}"
        print(f"\nGeometric mean {mean:.1f} x Move-rb, worst cell {worst:.2f} x, {met}")
