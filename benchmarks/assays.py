"""`pcr` and `locate` beside seqkit: whether they agree, and how long 100 primer pairs take."""

import random
import shutil
import subprocess
from pathlib import Path

from benchmarks.data import Data, fasta_records
from benchmarks.measure import Command, figure, header, measure, row, start_up
from benchmarks.tools import MOVERB_PROGRAM

SETS = ("sars2", "gono")
PAIRS, PRIMER_LENGTH, ERRORS, THREADS = 100, 22, 2, 2
SUBSET_LETTERS = 2_500_000  # seqkit would take hours on a whole set, and its time is linear in the letters
_CODES = {"A": "RWMN", "C": "YSMN", "G": "RSKN", "T": "YWKN"}

Site = tuple[str, int, int, str, str]  # sequence, start, end, name and strand


def reverse_complement(letters: str) -> str:
    """With IUPAC codes, as seqkit has it."""
    return letters.translate(str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB"))[::-1]


def write_pairs(fasta: Path, path: Path, coded: bool) -> None:
    """Pairs from the first sequence, for products of 100 to 1,000 bases. A coded primer has one code."""
    rng, lines = random.Random(1), []
    genome = next(letters for _, letters in fasta_records(fasta, upper=True) if len(letters) > 20_000)
    while len(lines) < PAIRS:
        start, size = rng.randrange(len(genome) - 1000), rng.randint(100, 1000)
        product = genome[start : start + size]
        if set(product) <= set("ACGT"):
            primers = [product[:PRIMER_LENGTH], reverse_complement(product[-PRIMER_LENGTH:])]
            primers = [p[:9] + rng.choice(_CODES[p[9]]) + p[10:] if coded else p for p in primers]
            lines.append("\t".join([f"pair{len(lines)}", *primers]) + "\n")
    path.write_text("".join(lines))


def write_subset(fasta: Path, path: Path) -> float:
    """The first sequences. Returns their share of the letters."""
    taken = total = 0
    with path.open("w") as file:
        for name, letters in fasta_records(fasta, upper=True):
            total += len(letters)
            if taken < SUBSET_LETTERS:
                file.write(f">{name}\n{letters}\n")
                taken += len(letters)
    return taken / total


def rows_from(command: Command) -> list[list[str]]:
    text = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True).stdout
    return [line.split("\t") for line in text.splitlines()]


def sites_from(command: Command) -> set[Site]:
    return {(cells[0], int(cells[1]), int(cells[2]), cells[3], cells[5]) for cells in rows_from(command)}


def seqkit_products(subset: Path, pairs: Path, errors: int) -> set[Site]:
    """seqkit 2.3 counts a product on the minus strand from the sequence's other end. Its letters tell."""
    sequences, products = dict(fasta_records(subset)), set()
    for cells in rows_from(["seqkit", "amplicon", "--bed", "-p", pairs, "-m", errors, subset]):
        letters, start, end = sequences[cells[0]], int(cells[1]), int(cells[2])
        if cells[5] == "-" and reverse_complement(letters[start:end]) != cells[6]:
            start, end = len(letters) - end, len(letters) - start
        products.add((cells[0], start, end, cells[3], cells[5]))
    return products


def compare(subset: Path, index: Path, pairs: Path, errors: int, coded: bool) -> list[int]:
    """seqkit's sites, the sites that only one of the two has, its products, and those that moverb lacks."""
    primers = pairs.with_suffix(".fa")
    table = [line.split("\t") for line in pairs.read_text().splitlines()]
    primers.write_text("".join(f">{name}_F\n{one}\n>{name}_R\n{other}\n" for name, one, other in table))
    search = "-k", errors, "--metric", "hamming", "-q"
    ours = sites_from([MOVERB_PROGRAM, "locate", index, pairs, "--iupac", *search])
    theirs = sites_from(
        ["seqkit", "locate", "--bed", "-f", primers, *(["-d"] if coded else ["-m", errors]), subset]
    )
    # seqkit gives the longest product of a sequence, whatever its size.
    products = sites_from([MOVERB_PROGRAM, "pcr", index, pairs, "--max-size", SUBSET_LETTERS, *search])
    amplicons = seqkit_products(subset, pairs, errors)
    return [len(theirs), len(ours ^ theirs), len(amplicons), len(amplicons - products)]


def agreement(data: Data, name: str) -> None:
    subset, index, pairs = (data.scratch / part for part in ("subset.fa", "subset.moverb", "pairs.tsv"))
    write_subset(data.fasta(name), subset)
    subprocess.run([MOVERB_PROGRAM, "build", subset, "-o", index, "-q"], check=True)
    for errors, coded in ((0, False), (0, True), (ERRORS, False)):  # seqkit takes codes or errors, not both
        write_pairs(subset, pairs, coded)
        counts = compare(subset, index, pairs, errors, coded)
        row(name, errors, "yes" if coded else "no", *(f"{count:,}" for count in counts))


def speed(data: Data, name: str) -> None:
    subset, pairs, index = data.scratch / "subset.fa", data.scratch / "pairs.tsv", data.scratch / "set.moverb"
    share = write_subset(data.fasta(name), subset)
    write_pairs(subset, pairs, coded=False)
    measure(
        [MOVERB_PROGRAM, "build", data.genomes(name), "--groups", data.groups(name), "-o", index], THREADS
    )
    ours = start_up([MOVERB_PROGRAM, "pcr", index, pairs, "-k", ERRORS, "--summary", "-t", THREADS], THREADS)
    theirs = float("nan")
    if shutil.which("seqkit"):
        command = "seqkit", "amplicon", "--bed", "-p", pairs, "-m", ERRORS, "-j", THREADS, subset
        theirs = measure(command, THREADS).seconds / share
    row(name, figure(ours), figure(theirs), f"{share:.2%}", figure(theirs / ours))


def run(data: Data) -> None:
    names = [name for name in data.sets if name in SETS]
    if shutil.which("seqkit"):
        header("set", "k", "codes", "seqkit's sites", "differing", "seqkit's products", "missing")
        for name in names:
            agreement(data, name)
    header("set", "moverb, s", "seqkit, s, scaled to the set", "share that seqkit ran on", "ratio")
    for name in names:
        speed(data, name)
