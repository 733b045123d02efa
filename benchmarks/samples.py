"""Simulated samples with the faults of real ones, and their truth. The same seed gives the same bytes.

    python -m benchmarks.samples mixture OUT_DIR REAL_DIR KIND [SEED]    writes pango.fa, reads and truth.tsv
    python -m benchmarks.samples score OUT_DIR SHARES.tsv                the share that a table misplaces
    python -m benchmarks.samples long DONOR.fa ERROR_RATE DEPTH [SEED]   long reads, as FASTQ

A mixture holds six Pango lineages. Each strain has three mutations that no genome of the collection needs to
have.

| KIND | reads |
| --- | --- |
| shotgun | pairs of 150 bases from anywhere |
| amplicons | pairs of 250 bases from ARTIC V3 amplicons, which still carry their primers |
| uneven | the same, with depths that vary a hundredfold and a tenth of the amplicons lost |
| holes | as shotgun, but a third of the collection's genomes, and half of the true ones, have runs of N |
| nanopore | whole amplicons with adapters, 4% errors, and one read in twenty a chimera |

REAL_DIR is the folder that `real.py` describes.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import zstandard

KINDS = ("shotgun", "amplicons", "uneven", "holes", "nanopore")
SHARES = (0.35, 0.25, 0.2, 0.1, 0.07, 0.03)
TEMPLATES = 40_000
BASES = np.frombuffer(b"ACGT", np.uint8)
COMPLEMENT = np.frombuffer(bytes.maketrans(b"ACGT", b"TGCA"), np.uint8)
GAP = ord("-")

Letters = np.ndarray
Rng = np.random.Generator
Amplicon = tuple[int, int, int, int]  # the start and end of its left primer, and of its right


def parse_fasta(data: bytes) -> dict[str, Letters]:
    blocks = (block.partition(b"\n") for block in data.split(b">")[1:])
    return {
        head.split()[0].decode(): np.frombuffer(b"".join(body.split()).upper(), np.uint8)
        for head, _, body in blocks
    }


def lineages(real: Path) -> dict[str, Letters]:
    """Each lineage in the reference's 29,903 columns."""
    with zstandard.open(real / "pango.aligned.fa.zst") as stream:
        return parse_fasta(stream.read())


def amplicons(bed: Path) -> list[Amplicon]:
    primers = {row[3]: (int(row[1]), int(row[2])) for row in map(str.split, bed.read_text().splitlines())}
    return [
        (*span, *primers[name.replace("LEFT", "RIGHT")])
        for name, span in primers.items()
        if name.endswith("LEFT")
    ]


def revcomp(seq: Letters) -> Letters:
    return COMPLEMENT[seq[::-1]]


def substitute(rng: Rng, seq: Letters, where: np.ndarray) -> Letters:
    changed = seq.copy()
    changed[where] = BASES[(np.searchsorted(BASES, seq[where]) + rng.integers(1, 4, len(where))) % 4]
    return changed


def illumina(rng: Rng, name: str, seq: Letters) -> str:
    """Errors rise from 0.1% to 2% along the read, and the qualities say so."""
    rate = 0.001 + 0.02 * np.linspace(0, 1, len(seq)) ** 6
    read = substitute(rng, seq, np.flatnonzero(rng.random(len(seq)) < rate))
    qualities = (33 - 10 * np.log10(rate)).astype(np.uint8)
    return f"@{name}\n{read.tobytes().decode()}\n+\n{qualities.tobytes().decode()}\n"


def noisy(rng: Rng, name: str, seq: Letters, rate: float) -> str:
    """Two fifths of the errors are substitutions, two fifths deletions, and the rest insertions."""
    luck = rng.random(len(seq)) / rate
    read = substitute(rng, seq, np.flatnonzero(luck < 0.4))
    read = np.repeat(read, np.select([luck < 0.4, luck < 0.8, luck < 1], [1, 0, 2], 1))
    read = revcomp(read) if rng.random() < 0.5 else read
    return f"@{name}\n{read.tobytes().decode()}\n+\n{chr(33 + round(-10 * np.log10(rate))) * len(read)}\n"


def with_holes(rng: Rng, genome: Letters, tiles: list[Amplicon]) -> Letters:
    """As a consensus is deposited when up to six of its amplicons failed."""
    holed = genome.copy()
    for tile in rng.choice(len(tiles), rng.integers(1, 7), replace=False):
        holed[tiles[tile][1] + 40 : tiles[tile][2] - 40] = ord("N")
    return holed


def mixture(out: Path, real: Path, kind: str, seed: int) -> None:
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    genomes, tiles = lineages(real), amplicons(real / "artic_v3.bed")
    (wuhan,) = parse_fasta((real / "wuhan.fa").read_bytes()).values()
    present = [str(name) for name in rng.choice(list(genomes), len(SHARES), replace=False)]
    strains = [
        substitute(rng, genomes[name], rng.choice(np.flatnonzero(genomes[name] != GAP), 3))
        for name in present
    ]
    depths = np.ones(len(tiles))
    if kind == "uneven":
        depths = rng.lognormal(0, 1.15, len(tiles)) * (rng.random(len(tiles)) > 0.1)
    seen = np.zeros(len(wuhan), bool)
    for (_, start, end, _), depth in zip(tiles, depths, strict=True):
        seen[start:end] |= depth > 0

    def template() -> Letters:
        strain = strains[rng.choice(len(SHARES), p=SHARES)]
        if kind in ("shotgun", "holes"):
            size = int(rng.normal(350, 40))
            piece = strain[(start := rng.integers(len(strain) - size)) : start + size]
        else:
            a, b, c, d = tiles[rng.choice(len(tiles), p=depths / depths.sum())]
            piece = np.concatenate([wuhan[a:b], strain[b:c], wuhan[c:d]])
        piece = piece[piece != GAP]
        return revcomp(piece) if rng.random() < 0.5 else piece

    def molecule() -> Letters:
        inserts = [template() for _ in range(1 + (rng.random() < 0.05))]
        return np.concatenate([rng.choice(BASES, 60), *inserts, rng.choice(BASES, 45)])

    out.mkdir(parents=True, exist_ok=True)
    if kind == "nanopore":
        (out / "r.fq").write_text("".join(noisy(rng, f"r{i}", molecule(), 0.04) for i in range(TEMPLATES)))
    else:
        length = 150 if kind in ("shotgun", "holes") else 250
        pieces = [template() for _ in range(TEMPLATES)]
        for mate, side in ((1, pieces), (2, map(revcomp, pieces))):
            (out / f"r_{mate}.fq").write_text(
                "".join(illumina(rng, f"r{i}", piece[:length]) for i, piece in enumerate(side))
            )

    holed = (
        {name for name in genomes if rng.random() < 1 / 3} - set(present) | set(present[::2])
        if kind == "holes"
        else set()
    )
    stored = {name: with_holes(rng, seq, tiles) if name in holed else seq for name, seq in genomes.items()}
    (out / "pango.fa").write_bytes(
        b"".join(b">%s\n%s\n" % (name.encode(), seq[seq != GAP].tobytes()) for name, seq in stored.items())
    )

    def twins(name: str) -> list[str]:
        """The lineages that no reads could tell from this one."""
        known = seen & (stored[name] != ord("N"))
        return [
            other
            for other, seq in stored.items()
            if not np.any((seq != genomes[name]) & known & (seq != ord("N")))
        ]

    (out / "truth.tsv").write_text(
        "".join(
            f"{name}\t{share}\t{','.join(twins(name))}\n" for name, share in zip(present, SHARES, strict=True)
        )
    )


def misplaced(out: Path, shares: dict[str, float]) -> float:
    """The share of the sample that is not given to its own lineage, or to a twin of it."""
    rows = [line.split("\t") for line in (out / "truth.tsv").read_text().splitlines()]
    return 1 - sum(
        min(float(share), sum(shares.get(twin, 0) for twin in twins.split(","))) for _, share, twins in rows
    )


def long_reads(donor: Path, rate: float, depth: float, seed: int) -> Iterator[str]:
    """Reads of 8 kb on average, named by their source. They run over the origin, as on a circle."""
    rng = np.random.default_rng(seed)
    for name, seq in parse_fasta(donor.read_bytes()).items():
        for number in range(round(depth * len(seq) / 8000)):
            start, size = int(rng.integers(len(seq))), min(len(seq), int(rng.gamma(1.5, 5200)) + 200)
            yield noisy(
                rng,
                f"{name}:{start + 1}:{size}:{number}",
                seq.take(range(start, start + size), mode="wrap"),
                rate,
            )


def main() -> None:
    match sys.argv[1:]:
        case ["mixture", out, real, kind, *seed]:
            mixture(Path(out), Path(real), kind, int(*seed or [1]))
        case ["score", out, table]:
            rows = [line.split("\t") for line in Path(table).read_text().splitlines()[1:]]
            print(f"{misplaced(Path(out), {row[0]: float(row[1]) for row in rows}):.1%} misplaced")
        case ["long", donor, rate, depth, *seed]:
            sys.stdout.writelines(long_reads(Path(donor), float(rate), float(depth), int(*seed or [1])))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
