"""The data sets, and read files of any size cut from them."""

import itertools
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import pysam

from benchmarks.datasets import write_fasta

OLDER_SETS = ("staph", "ecoli100", "phage10k")  # which the lossless peers can index
SETS = (*OLDER_SETS, "gono", "sars2")


def fasta_records(path: Path, upper: bool = False) -> Iterator[tuple[str, str]]:
    """Names and letters."""
    with pysam.FastxFile(str(path)) as records:
        for record in records:
            yield record.name, record.sequence.upper() if upper else record.sequence


class Data:
    def __init__(
        self,
        folder: Path,
        sets: Sequence[str],
        seconds: float,
        gono: Path | None = None,
        real: Path | None = None,
    ) -> None:
        self.folder, self.seconds, self._gono, self.real = folder, seconds, gono, real
        (folder / "peers").mkdir(parents=True, exist_ok=True)
        self._scratch = tempfile.TemporaryDirectory(dir=folder)
        self.scratch = Path(self._scratch.name)
        self.sets = [name for name in sets if name != "gono" or gono or (folder / name).is_dir()]
        if len(self.sets) < len(sets):
            print("gono is absent: give --gono a clone of c2-d2/rase-db-ngonorrhoeae-gisp")

    @property
    def older_sets(self) -> list[str]:
        return [name for name in self.sets if name in OLDER_SETS]

    def genomes(self, name: str) -> Path:
        """What `moverb build` takes: a FASTA file, or a folder of them."""
        if not (self.folder / f"{name}_2.fq").exists():
            clone = ["--gono", self._gono] if self._gono else []
            subprocess.run(
                [sys.executable, "-m", "benchmarks.datasets", self.folder, name, *clone], check=True
            )
        return self.folder / (name if name == "gono" else f"{name}.fa")

    def fasta(self, name: str) -> Path:
        """All of a set in one file."""
        genomes, path = self.genomes(name), self.folder / f"{name}.fa"
        if not path.exists():
            with (self.scratch / "all.fa").open("wb") as joined:
                joined.writelines(file.read_bytes() for file in sorted(genomes.iterdir()))
            shutil.move(joined.name, path)
        return path

    def groups(self, name: str) -> Path:
        return self.genomes(name).with_name(f"{name}.groups.tsv")

    def first_genome(self, name: str) -> Path:
        """The one genome that tools without a collection get, and the reference of `--lift`."""
        genomes, path = self.genomes(name), self.folder / f"{name}.first.fa"
        if not path.exists() and genomes.is_dir():
            shutil.copy(min(genomes.iterdir()), path)
        elif not path.exists():
            title, letters = next(iter(fasta_records(genomes)))
            write_fasta(path, [(title, letters.encode())])
        return path

    def own_reads(self, name: str, mates: int) -> list[Path]:
        """The set's reads, each once."""
        return [self.genomes(name).with_name(f"{name}_{mate}.fq") for mate in range(1, mates + 1)]

    def reads(self, name: str, count: int, mates: int = 1) -> list[Path]:
        """Files of `count` reads, going round the set's own as often as it takes."""
        paths = [self.scratch / f"reads_{mate}.fq" for mate in range(1, mates + 1)]
        for mate, path in enumerate(paths, 1):
            content = self.own_reads(name, mates)[mate - 1].read_bytes()
            rounds, rest = divmod(4 * count, content.count(b"\n"))
            with path.open("wb") as file:
                file.writelines(itertools.repeat(content, rounds))
                file.writelines(line + b"\n" for line in content.split(b"\n", rest)[:rest])
        return paths

    def sequences(self, name: str) -> list[str]:
        return [letters for _, letters in fasta_records(self.fasta(name))]


def substrings(sequences: Sequence[str], length: int, count: int) -> list[str]:
    """From uniformly random places, as in the paper. A longer list starts with the shorter one."""
    rng, found = random.Random(length), []
    for _ in range(count):
        letters = rng.choice(sequences)
        start = rng.randrange(len(letters) - length)
        found.append(letters[start : start + length])
    return found
