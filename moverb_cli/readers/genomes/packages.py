"""The folders that NCBI's `datasets download` unpacks to. They hold each genome several times over.

ncbi_dataset/data/genomic.fna, cds.fna, protein.faa      a virus or gene package: a genome a record
ncbi_dataset/data/GCF_000005845.2/GCF_..._genomic.fna,   a genome package: a folder an assembly
    genomic.gbff, genomic.gff, rna.fna, cds_from_genomic.fna, protein.faa
"""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

_ASSEMBLY = re.compile(r"GC[AF]_\d{9}\.\d+")
_REPORTS = {"data_report.jsonl", "dataset_catalog.json"}
_FILE = re.compile(
    r"(?:GC[AF]_\d{9}\.\d+_(?:.*?_)??)?"
    r"(?:(?P<derived>(?:cds|rna)_from_genomic\.fna|[35]p_utr\.fna|gene_flank\.fna|translated_cds\.faa)"
    r"|(?P<fasta>genomic\.fna)|(?P<genbank>genomic\.gbff)|(?P<gff>genomic\.gff)|(?P<gtf>genomic\.gtf)"
    r"|(?P<gene>gene\.fna)|(?P<rna>rna\.fna)|(?P<cds>cds\.fna)|(?P<protein>protein\.faa)"
    r"|^(?P<chromosome>(?:chr.+|unplaced\.scaf)\.fna))(?:\.gz)?"
)
# The kinds of file that can stand for the genomes, best first.
_OF_ASSEMBLY = "fasta", "chromosome", "genbank"
_OF_RECORDS = "fasta", "genbank", "gene", "rna", "cds"


class Package(NamedTuple):
    """One folder's files, by their names."""

    accession: str  # of its assembly, or "" if each record is a genome
    taken: list[str]
    left_out: list[str]
    annotation: str  # the one of those that tells which sequences are circular, or ""


def package_in(folder: str, names: Sequence[str], alphabet: str) -> Package | None:
    """`names` are those of the folder's files. One that NCBI does not write is in neither list."""
    parent, own_name = os.path.split(os.path.abspath(folder))
    assembly = _ASSEMBLY.match(own_name)
    is_data = (os.path.basename(parent), own_name) == ("ncbi_dataset", "data")
    if alphabet == "bytes" or not (assembly or is_data or _REPORTS.intersection(names)):
        return None
    kinds = {name: found.lastgroup for name in names if (found := _FILE.fullmatch(name))}
    ranking = ["protein"] if alphabet == "protein" else _OF_ASSEMBLY if assembly else _OF_RECORDS
    best = next((kind for kind in ranking if kind in kinds.values()), None)
    taken = [name for name, kind in kinds.items() if kind == best]
    taken = [name for name in taken if not (name.endswith(".gz") and name[:-3] in taken)]
    left_out = [name for name in kinds if name not in taken]
    annotations = [name for kind in ("gff", "genbank") for name in left_out if kinds[name] == kind]
    annotation = annotations[0] if annotations and best in ("fasta", "chromosome") else ""
    return Package(assembly[0] if assembly else "", taken, left_out, annotation)


def twin_of(accessions: Sequence[str]) -> str | None:
    """A RefSeq assembly whose GenBank original is there too."""
    originals = {accession[4:13] for accession in accessions if accession.startswith("GCA")}
    return next((name for name in accessions if name.startswith("GCF") and name[4:13] in originals), None)
