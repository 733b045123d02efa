"""The data sets, and read files of any size cut from them."""

import itertools
import random
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pyfastx

GENERATOR = Path(__file__).parents[2] / "shared" / "make_datasets.py"


class Data:
    def __init__(self, folder: Path, sets: Sequence[str], seconds: float) -> None:
        self.folder, self.sets, self.seconds = folder, sets, seconds
        (folder / "peers").mkdir(parents=True, exist_ok=True)
        self._scratch = tempfile.TemporaryDirectory(dir=folder)
        self.scratch = Path(self._scratch.name)

    def fasta(self, name: str) -> Path:
        path = self.folder / f"{name}.fa"
        if not (self.folder / f"{name}_2.fq").exists():
            if not GENERATOR.exists():
                sys.exit(f"{path} and its reads are absent, and so is {GENERATOR}, which makes them")
            subprocess.run([sys.executable, GENERATOR, self.folder, name], check=True)
        return path

    def reads(self, name: str, count: int, mates: int = 1) -> list[Path]:
        """Files of `count` reads, going round the set's own as often as it takes."""
        paths = [self.scratch / f"reads_{mate}.fq" for mate in range(1, mates + 1)]
        for mate, path in enumerate(paths, 1):
            content = self.fasta(name).with_name(f"{name}_{mate}.fq").read_bytes()
            rounds, rest = divmod(4 * count, content.count(b"\n"))
            with path.open("wb") as file:
                file.writelines(itertools.repeat(content, rounds))
                file.writelines(line + b"\n" for line in content.split(b"\n", rest)[:rest])
        return paths

    def sequences(self, name: str) -> list[str]:
        return [letters for _, letters in pyfastx.Fastx(str(self.fasta(name)))]


def substrings(sequences: Sequence[str], length: int, count: int) -> list[str]:
    """From uniformly random places, as in the paper. A longer list starts with the shorter one."""
    rng, found = random.Random(length), []
    for _ in range(count):
        letters = rng.choice(sequences)
        start = rng.randrange(len(letters) - length)
        found.append(letters[start : start + length])
    return found
