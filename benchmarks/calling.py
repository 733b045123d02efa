"""Variant calls from alignments, scored against MUMmer's comparison of the donor with the reference.

Only one-to-one regions count, and for SNPs not the 10 bases round a true indel. An indel can be spelled in
several ways, so it is right if its length and place are, or those of its sum with any within NEAR bases.
"""

import subprocess
from collections.abc import Iterable
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

from benchmarks.data import fasta_records

EDGE, NEAR, LONGEST_INDEL = 50, 10, 30
Site = tuple[str, int]  # a sequence of the reference, and a position from 1


class Indel(NamedTuple):
    sequence: str
    position: int  # of the base before it
    change: int  # in length


class Truth(NamedTuple):
    trusted: set[Site]
    snps: set[tuple[str, int, str]]
    indels: list[Indel]


class Tally(NamedTuple):
    true: int
    missed: list[tuple]
    false: list[tuple]

    @property
    def errors(self) -> int:
        return len(self.missed) + len(self.false)

    @property
    def recall(self) -> float:
        return 1 - len(self.missed) / max(self.true, 1)

    @property
    def precision(self) -> float:
        return 1 - len(self.false) / max(self.true - len(self.missed) + len(self.false), 1)


def shell(command: str, folder: Path) -> str:
    run = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command], cwd=folder, text=True, capture_output=True
    )
    if run.returncode:
        raise RuntimeError(f"{command} failed: {run.stderr[-2000:]}")
    return run.stdout


def sequences_of(path: Path) -> dict[str, str]:
    return {name: letters.upper() for name, letters in fasta_records(path)}


def read_truth(folder: Path, sampled: int) -> Truth:
    """From `dnadiff -p truth`, for reads from the first `sampled` bases of each of the donor's sequences."""
    truth = Truth(set(), set(), [])
    for row in map(str.split, (folder / "truth.1coords").read_text().splitlines()):
        start, end, first, last = map(int, row[:4])
        beyond = max(first, last) - sampled
        beyond = beyond + 1000 if beyond > 0 else 0  # depth falls off towards the cut
        start, end = (start, end - beyond) if first < last else (start + beyond, end)
        truth.trusted.update((row[-2], position) for position in range(start + EDGE, end - EDGE))
    for row in map(str.split, (folder / "truth.snps").read_text().splitlines()):
        sequence, position = row[-2], int(row[0])
        if "." not in row[1:3]:
            truth.snps.add((sequence, position, row[2]))
        elif row[1] == ".":
            truth.indels.append(Indel(sequence, position, 1))
        else:
            truth.indels.append(Indel(sequence, position - 1, -1))
    return truth


def without_overlaps(truth: Truth, folder: Path) -> Truth:
    """Where two alignments overlap in either genome, as round a duplication, dnadiff lists no SNP at all."""
    rows = [line.split() for line in (folder / "truth.1coords").read_text().splitlines()]
    overlaps = set()
    for row, other in permutations(rows, 2):
        (start, end, first, last), others = map(int, row[:4]), [*map(int, other[:4])]
        if row[-2] == other[-2]:
            overlaps.update((row[-2], at) for at in range(max(start, others[0]), min(end, others[1]) + 1))
        low, high = max(min(first, last), min(others[2:])), min(max(first, last), max(others[2:]))
        if row[-1] == other[-1] and low <= high:  # at an end of this alignment
            size, is_at_start = high - low + 1, first in (low, high)
            span = range(start, start + size) if is_at_start else range(end + 1 - size, end + 1)
            overlaps.update((row[-2], at) for at in span)
    return truth._replace(trusted=truth.trusted - overlaps)


def call(folder: Path, bam: str, options: str = "") -> list[tuple[str, int, str, str]]:
    """Sequence, position, REF and ALT of each confident call, which is kept beside the sorted BAM."""
    if not (calls := folder / f"{bam}.calls").exists():
        calls.write_text(
            shell(
                f"bcftools mpileup {options} -B -q 20 -Ou -f ref.fa {bam} | bcftools call --ploidy 1 -mv -Ou"
                " | bcftools query -i 'QUAL>=30 && DP>=4' -f '%CHROM %POS %REF %ALT\\n'",
                folder,
            )
        )
    return [
        (name, int(at), old, new) for name, at, old, new in map(str.split, calls.read_text().splitlines())
    ]


def score_snps(truth: Truth, calls: Iterable[tuple[str, int, str, str]]) -> Tally:
    near_indels = {
        (indel.sequence, indel.position + (indel.change < 0) + distance)
        for indel in truth.indels
        for distance in range(-NEAR, NEAR + 1)
    }
    called = {(name, at, new) for name, at, old, new in calls if len(old) == len(new.split(",")[0]) == 1}
    true, called = (
        {snp for snp in snps if snp[:2] in truth.trusted and snp[:2] not in near_indels}
        for snps in (truth.snps, called)
    )
    return Tally(len(true), sorted(true - called), sorted(called - true))


def _clusters(indels: Iterable[Indel], reach: int) -> list[list[Indel]]:
    clusters: list[list[Indel]] = []
    last = Indel("", 0, 0)
    for indel in sorted(indels):
        if indel.sequence != last.sequence or indel.position > last.position + max(-last.change, 0) + reach:
            clusters.append([])
        clusters[-1].append(indel)
        last = indel
    return clusters


def _summed(cluster: list[Indel]) -> Indel:
    return cluster[0]._replace(change=sum(indel.change for indel in cluster))


def _leftmost(indel: Indel, reference: dict[str, str]) -> Indel:
    """As far as the reference repeats itself there with the indel's length as its period."""
    letters, size = reference[indel.sequence], abs(indel.change)
    position = max(indel.position - max(indel.change, 0), 0)
    while size and position and letters[position - 1] == letters[position - 1 + size : position + size]:
        position -= 1
    return indel._replace(position=position)


def score_indels(
    truth: Truth, calls: Iterable[tuple[str, int, str, str]], reference: dict[str, str], planted: list[Indel]
) -> Tally:
    """Of the planted indels if there are any, and else of the real ones. Neither kind is a false call."""

    def spellings(indels: list[Indel]) -> dict[Indel, set[Indel]]:
        return {
            indel: {_leftmost(each, reference) for each in (indel, _summed(cluster))}
            for cluster in _clusters(indels, NEAR)
            for indel in cluster
        }

    def is_counted(indel: Indel) -> bool:
        return indel[:2] in truth.trusted and 0 < abs(indel.change) <= LONGEST_INDEL

    def unmatched(some: list[Indel], others: list[Indel]) -> list[tuple]:
        near = {
            each._replace(position=each.position + shift)
            for ways in spellings(others).values()
            for each in ways
            for shift in range(-NEAR, NEAR + 1)
        }
        return [indel for indel, ways in spellings(some).items() if is_counted(indel) and not ways & near]

    changes = (Indel(name, at, len(new.split(",")[0]) - len(old)) for name, at, old, new in calls)
    called = [indel for indel in changes if indel.change]
    real = [_summed(letters) for letters in _clusters(truth.indels, 0)]  # MUMmer lists each letter
    wanted = planted or real
    return Tally(sum(map(is_counted, wanted)), unmatched(wanted, called), unmatched(called, real + planted))
