"""The rules that divide the sequences of files into genomes, and name both. See docs/input.md.

A sequence's *own name* is the one that it has in its file. Its name in an index may have a prefix.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple
from urllib.parse import quote_from_bytes

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import input_label, quoted

FASTA_ENDINGS = ("fa", "fasta", "fna", "fas", "fsa", "fsa_nt", "mfa")
PROTEIN_ENDINGS = ("faa", "pep")
ANNOTATED_ENDINGS = ("gb", "gbk", "gbff", "gbf", "genbank", "gff", "gff3")
_FORMATS = "|".join([*FASTA_ENDINGS, *PROTEIN_ENDINGS, *ANNOTATED_ENDINGS, "ffn", "frn", "seq", "txt"])
_FILE_NAME = re.compile(rf"(?is)(.+?)(?:\.({_FORMATS}))?(?:\.(?:b?gz|bz2|xz|zstd?))*".encode())
_PANSN = re.compile(rb"([^#]+#[^#]+)#.")
_BREAKS_A_LIST = bytes.maketrans(bytes([*range(33), 127]) + b",", b"_" * 35)
_SAFE_IN_PREFIX = "!$%&+./:;?@^_|~-"  # in a name of SAM, and in a field of PanSN


class Rule(IntEnum):
    """How a file's sequences become genomes. An index stores the values."""

    FILE = 0  # one genome, named after the path
    GIVEN = 1  # one genome, which the user has named; several files may share it
    SEQUENCE = 2
    PANSN = 3


class GenomeFile(NamedTuple):
    path: str
    rule: Rule
    own_names: Sequence[bytes]  # distinct
    given_name: bytes = b""


class Naming(NamedTuple):
    sequences: list[bytes]  # each ends in its own name
    genome_of_sequence: list[int]
    genomes: list[bytes]


def _parts_of(file_name: bytes) -> tuple[bytes, bytes]:
    match = _FILE_NAME.fullmatch(file_name)
    return (match[1], match[2] or b"") if match else (b"", b"")


def stem_of(file_name: bytes) -> bytes:
    """Without format and compression endings."""
    return _parts_of(file_name)[0]


def format_ending(file_name: bytes) -> str:
    return _parts_of(file_name)[1].decode().lower()


def as_genome_name(text: bytes) -> bytes:
    """A name that can stand in a table and in a list joined by commas, where `*` means none."""
    return b"_" if text in (b"", b"*") else text.translate(_BREAKS_A_LIST)


def rule_of_single_file(own_names: Sequence[bytes]) -> Rule:
    return Rule.PANSN if all(map(_PANSN.match, own_names)) else Rule.SEQUENCE


def _differing_folders(folders: list[list[bytes]]) -> list[list[bytes]]:
    """Without the leading and trailing folders that all share."""
    for _ in ("leading", "trailing"):
        levels = zip(*folders, strict=False)
        shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
        folders = [parts[shared:][::-1] for parts in folders]
    return folders


def names_of_paths(paths: Sequence[str]) -> list[bytes]:
    """Each file's stem. Files that share one get the first of their longer names that tells them apart."""
    parts = [[b"stdin"] if path == "-" else os.fsencode(os.path.normpath(path)).split(b"/") for path in paths]
    names = [as_genome_name(stem_of(path[-1])) for path in parts]
    files_of: dict[bytes, list[int]] = defaultdict(list)
    for file, name in enumerate(names):
        files_of[name].append(file)
    choices: dict[int, list[bytes]] = {}
    for stem, files in files_of.items():
        if len(files) > 1:
            differing = _differing_folders([list(filter(None, parts[file][:-1])) for file in files])
            for file, folders in zip(files, differing, strict=True):
                longer = [folders or [stem], [*folders, stem], [*folders, parts[file][-1]]]
                choices[file] = [as_genome_name(b"/".join(choice)) for choice in longer]
    for level in range(3):
        uses = Counter(names)
        # A stem's files move on together, so that their names are of one kind.
        for files in files_of.values():
            if len(files) > 1 and any(uses[names[file]] > 1 for file in files):
                for file in files:
                    names[file] = choices[file][level]
    return names


def _made_distinct(names: list[bytes]) -> list[bytes]:
    """A repeat gets the ending _2, _3 and so on."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    uses: Counter[bytes] = Counter()
    distinct = []
    for name in names:
        uses[name] += 1
        if uses[name] > 1:
            while b"%b_%d" % (name, uses[name]) in taken:
                uses[name] += 1
            taken.add(name := b"%b_%d" % (name, uses[name]))
        distinct.append(name)
    return distinct


def _haplotype(name: bytes, path: str) -> bytes:
    if match := _PANSN.match(name):
        return match[1]
    raise MoverbError(
        f"{input_label(path)}: the name {quoted(name)} is not SAMPLE#HAPLOTYPE#CONTIG; "
        "give --genomes file or --genomes sequence"
    )


def _prefix(genome: bytes) -> bytes:
    return quote_from_bytes(genome, _SAFE_IN_PREFIX).encode() + b"#1#"


def _divide(files: Sequence[GenomeFile]) -> Naming:
    """The genomes. Sequences keep their own names, unless they are genomes and would share one."""
    by_path = [file.path for file in files if file.rule in (Rule.FILE, Rule.SEQUENCE)]
    path_names = iter(names_of_paths(by_path))
    singles = Counter(name for file in files if file.rule == Rule.SEQUENCE for name in file.own_names)
    sequences, of_sequence, genomes = naming = Naming([], [], [])
    numbers: dict[Hashable, int] = {}

    def number_of(key: Hashable, name: bytes) -> int:
        if key not in numbers:
            numbers[key] = len(genomes)
            genomes.append(name)
        return numbers[key]

    for file_number, (path, rule, names, given_name) in enumerate(files):
        if rule == Rule.SEQUENCE:
            prefix = _prefix(next(path_names))
            names = [prefix + name if singles[name] > 1 else name for name in names]
            of_sequence += range(len(genomes), len(genomes) + len(names))
            genomes += names
        elif rule == Rule.PANSN:
            haplotypes = (_haplotype(name, path) for name in names)
            of_sequence += [number_of(haplotype, haplotype) for haplotype in haplotypes]
        elif rule == Rule.GIVEN:
            of_sequence += [number_of(given_name, given_name)] * len(names)
        else:
            of_sequence += [number_of(file_number, next(path_names))] * len(names)
        sequences += names
    return naming._replace(genomes=_made_distinct([as_genome_name(name) for name in genomes]))


def name_collection(files: Sequence[GenomeFile]) -> Naming:
    """If any two sequences share a name, all get their genome's in front, unless they have it already."""
    naming = _divide(files)
    if len(set(naming.sequences)) == len(naming.sequences):
        return naming
    prefixes = [_prefix(genome) for genome in naming.genomes]
    paths: dict[bytes, str] = {}  # of each new name
    for file in files:
        for number, own_name in enumerate(file.own_names, len(paths)):
            name = naming.sequences[number]
            if file.rule in (Rule.FILE, Rule.GIVEN):
                prefix = prefixes[naming.genome_of_sequence[number]]
                name = name if name.startswith(prefix) else prefix + name
            if name in paths:
                raise MoverbError(
                    f"{input_label(file.path)}: the sequence name {quoted(own_name)} is already used in "
                    f"{input_label(paths[name])}, for the same genome; rename one"
                )
            paths[name] = file.path
    return naming._replace(sequences=list(paths))
