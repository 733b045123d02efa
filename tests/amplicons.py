"""A tiled scheme, and amplicons whose primers are the reference's."""

from pathlib import Path

from brute_force import reverse_complement

STARTS, SIZE, PRIMER = range(30, 5600, 300), 400, 24


def write_scheme(path="scheme.bed", sequence="chr", shift=0):
    sides = ("LEFT", 0, "+"), ("RIGHT", SIZE - PRIMER, "-")
    Path(path).write_text(
        "".join(
            f"{sequence}\t{start + at + shift}\t{start + at + shift + PRIMER}\t"
            f"tiles_{number}_{side}\t1\t{strand}\n"
            for number, start in enumerate(STARTS, 1)
            for side, at, strand in sides
        )
    )


def products(reference, strain):
    """The strain has the reference's length."""
    return [
        reference[at : at + PRIMER]
        + strain[at + PRIMER : at + SIZE - PRIMER]
        + reference[at + SIZE - PRIMER : at + SIZE]
        for at in STARTS
    ]


def write_pairs(fragments, length=250):
    for mate, side in enumerate((fragments, map(reverse_complement, fragments)), 1):
        reads = (fragment[:length] for fragment in side)
        Path(f"r_{mate}.fq").write_text(
            "".join(f"@r{n}\n{read}\n+\n{'I' * len(read)}\n" for n, read in enumerate(reads))
        )
