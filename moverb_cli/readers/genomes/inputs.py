"""From the paths that a user gives, in arguments, lists and folders, to the files to read."""

import os
import re
import stat
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import as_bytes, listed_path, read_lines, trimmed
from moverb_cli.readers.genomes.annotated import sniffed
from moverb_cli.readers.genomes.genome_names import (
    ANNOTATED_ENDINGS,
    FASTA_ENDINGS,
    PROTEIN_ENDINGS,
    Rule,
    as_genome_name,
    format_ending,
)
from moverb_cli.readers.genomes.packages import Package, package_in, twin_of
from moverb_cli.readers.reads.batches import Say, once
from moverb_cli.streams.display import input_label, quoted, shown
from moverb_cli.streams.source import check_readable, open_sources

# In a folder: genes and proteins, which annotators write beside the genome, and what only looks like FASTA.
_DERIVED = re.compile(
    r"(?i)(\.ffn|\.frn|(cds|rna)_from_genomic\.fna)(\.\w+)?$|(~|\.(bak|orig|md|qual|moverb))$"
)
_LIST_HEADING = re.compile(r"(?i)([a-z_ ]*\W)?[a-z_]*(path|file|filename|fasta|assembly|genome)s?\W*")


class Input(NamedTuple):
    path: str
    name: bytes = b""  # of its genome, if a list gives one
    in_folder: bool = False
    rule: Rule | None = None  # the default that its NCBI package implies; with GIVEN, `name` is the accession
    annotation: str = ""  # a file beside it that may mark its sequences as circular


def read_list(path: str, warn: Say) -> list[Input]:
    """A line holds a path, or a name and a path. A path is sought from here, and then beside the list."""
    label, inputs, warn = input_label(path), [], once(warn)
    lines_of_names: dict[bytes, int] = {}
    for number, line in enumerate(read_lines(path, "a list of files"), 1):
        line = line.strip().strip(",;").strip()
        if not line or line.startswith("#"):
            continue
        if entry := _listed(line, path, warn):
            inputs.append(entry)
            if entry.name and lines_of_names.setdefault(entry.name, number) != number:
                raise MoverbError(
                    f"{label}, line {number}: the name {quoted(entry.name)} is already used on line "
                    f"{lines_of_names[entry.name]}; rename one"
                )
        elif inputs or not _LIST_HEADING.fullmatch(line.replace('"', "")):
            raise MoverbError(
                f"{label}, line {number}: no such file: '{shown(as_bytes(line)[:200])}'; "
                "give a path, or a name, a tab and a path"
            )
    if not inputs:
        raise MoverbError(f"{label}: the list names no file; give a path a line")
    return inputs


def _readings(line: str) -> Iterator[tuple[str, str]]:
    """Each name and path that a line may mean. A path may hold blanks and commas."""
    yield "", line
    for delimiter in ("\t", '",', ",", ";", " "):
        name, _, rest = line.partition(delimiter)
        yield name, rest
        if delimiter != " ":
            path = rest.partition(delimiter)[0]  # without further columns
            yield name, path
            if format_ending(as_bytes(name.strip('" '))) and not format_ending(as_bytes(path.strip('" '))):
                yield path, name


def _listed(line: str, list_path: str, warn: Say) -> Input | None:
    """The first reading that names a file."""
    for reading in _readings(line):
        name, path = (cell.strip().strip('"') for cell in reading)
        for spelling in dict.fromkeys([as_bytes(path), path.encode("cp1252", "replace")]) if path else ():
            typed = os.fsdecode(spelling)
            for found in (listed_path(typed, list_path, warn), os.path.expanduser(typed)):
                if os.path.lexists(found):
                    return Input(found, as_genome_name(as_bytes(trimmed(name))) if name else b"")
    return None


def _entries_under(folder: str, ancestors: tuple[str, ...] = ()) -> Iterator[os.DirEntry[str]]:
    """Files and hidden entries, in sorted order. Links are followed, unless they lead back up."""
    if (real := os.path.realpath(folder)) in ancestors:
        return
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: os.fsencode(entry.name))
    except OSError as error:
        raise MoverbError(f"{shown(folder)}: cannot read: {error.strerror}; check the folder") from None
    for entry in entries:
        if entry.is_dir() and not entry.name.startswith("."):
            yield from _entries_under(entry.path, (*ancestors, real))
        else:
            yield entry


def _is_reference(entry: os.DirEntry[str], alphabet: str) -> bool:
    """By its ending if that tells, so that a damaged genome is refused and not passed over."""
    if entry.name.startswith(".") or entry.name.endswith(".moverb"):
        return False
    if alphabet == "bytes":
        return entry.is_file()
    if _DERIVED.search(entry.name):
        return False
    ending = format_ending(os.fsencode(entry.name))
    if ending in PROTEIN_ENDINGS:
        return alphabet == "protein"
    if ending in FASTA_ENDINGS or ending in ANNOTATED_ENDINGS:
        return True
    if entry.is_file():
        with suppress(MoverbError), open_sources([entry.path]) as (source,):
            return sniffed(source)[0] in ("FASTA", "GenBank", "GFF3")
    return False


def _packages(entries: Sequence[os.DirEntry[str]], alphabet: str) -> dict[str, Package]:
    """By folder."""
    names = defaultdict(list)
    for entry in entries:
        names[os.path.dirname(entry.path)].append(entry.name)
    return {folder: found for folder in names if (found := package_in(folder, names[folder], alphabet))}


def _from_package(path: str, given_name: bytes, package: Package) -> Input:
    folder, name = os.path.split(path)
    annotation = package.annotation and os.path.join(folder, package.annotation)
    file = Input(path, given_name, in_folder=True, annotation=annotation)
    if given_name or (package.accession and name.startswith(package.accession) and len(package.taken) == 1):
        return file
    rule = Rule.GIVEN if package.accession else Rule.SEQUENCE
    return file._replace(name=package.accession.encode(), rule=rule)


def _first_and_count(paths: Sequence[str]) -> str:
    return shown(paths[0]) + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")


def files_of(inputs: Sequence[Input], alphabet: str, note: Callable[[str], None]) -> list[Input]:
    """Each folder gives way to the references in it. Every file is readable, and is there once."""
    files, others, left_out, accessions = [], [], [], []
    for given in inputs:
        if given.path == "-" or not os.path.isdir(given.path):
            files.append(given)
            continue
        count, entries = len(files), list(_entries_under(given.path))
        packages = _packages(entries, alphabet)
        accessions += [package.accession for package in packages.values() if package.taken]
        for entry in entries:
            package = packages.get(os.path.dirname(entry.path))
            if package and entry.name in package.taken:
                files.append(_from_package(entry.path, given.name, package))
            elif package and entry.name in package.left_out:
                left_out.append(entry.path)
            elif _is_reference(entry, alphabet):
                files.append(Input(entry.path, given.name, in_folder=True))
            else:
                others.append(entry.path)
        if len(files) == count:
            what = "genome among NCBI's files" if packages else "FASTA, GenBank or GFF3"
            raise MoverbError(f"{shown(given.path)}: the folder has no {what}; check the path")
    _refuse_repeats(files, by_path=alphabet == "bytes")
    if left_out:
        note(f"left out {_first_and_count(left_out)}: an NCBI package has its genomes in several forms")
    if twin := twin_of(accessions):
        note(f"both {twin} and its GCA_ original are indexed; NCBI's --assembly-source downloads only one")
    if others:
        note(f"passed over {_first_and_count(others)}: not a genome in FASTA, GenBank or GFF3")
    return files


def _refuse_repeats(files: Sequence[Input], by_path: bool) -> None:
    seen: dict[object, str] = {}
    for file in files:
        status = check_readable(file.path)
        is_empty = stat.S_ISCHR(status.st_mode) or (stat.S_ISREG(status.st_mode) and not status.st_size)
        identity = file.path if by_path or not status.st_ino else (status.st_dev, status.st_ino)
        if identity in seen and not is_empty:
            also = "" if seen[identity] == file.path else f", also as {input_label(seen[identity])}"
            raise MoverbError(f"{input_label(file.path)}: the same file is given twice{also}; give it once")
        seen[identity] = file.path
