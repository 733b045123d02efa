"""The formats that file names promise. An output must not bear the name of a format that it will not have.

Endings that are not listed here, such as .txt, .tsv and .out, promise nothing.
"""

import os
import re
from collections.abc import Collection
from typing import NamedTuple

from moverb_cli.api.options.values import BadValue

_COMPRESSION = re.compile(r"\.(gz|bgz|bz2|xz|zst)$")


class Format(NamedTuple):
    endings: str
    remedy: str  # which command or tool makes it


_FROM_BAM = "from the BAM of `moverb align --lift --sort`"
_FROM_TABLE = "moverb's tables have tabs, so name it .tsv, and convert that with a spreadsheet or pandas"
FORMATS = {
    "SAM": Format("sam", "`moverb align -o` writes it"),
    "BAM or CRAM": Format(
        "bam cram", "only `moverb align` writes BAM and CRAM, with -o, and `consensus --bam`"
    ),
    "BED": Format("bed", "`moverb locate` and `moverb pcr` list hits so; `bedtools bamtobed` converts a BAM"),
    "FASTA": Format(
        "fa fas fna faa ffn fasta", "`moverb consensus`, `moverb extract` and `moverb pcr --fasta` write it"
    ),
    "JSON": Format("json", "--stats and `moverb info --json` write it"),
    "an index": Format("moverb", "`moverb build` writes one"),
    "FASTQ": Format("fq fastq", "`samtools fastq` makes it from the BAM of `moverb align`"),
    "VCF": Format("vcf", "`moverb consensus --vcf` writes it"),
    "BCF or gVCF": Format("gvcf bcf", f"`bcftools mpileup` and `bcftools call` make it {_FROM_BAM}"),
    "a bedGraph": Format("bedgraph", "`moverb consensus --depth` writes one"),
    "a pileup": Format("pileup mpileup", f"`samtools mpileup` makes one {_FROM_BAM}"),
    "a coverage track": Format("wig bw bigwig", f"deepTools' `bamCoverage` makes one {_FROM_BAM}"),
    "PAF": Format("paf", "`moverb align --paf` writes it"),
    "an index of alignments": Format(
        "bai csi crai", "`moverb align --sort -o FILE.bam` puts one beside the file"
    ),
    "an annotation": Format("gff gff3 gtf gb gbk gbff embl", "an annotator such as Bakta writes one"),
    "a table with commas": Format("csv", _FROM_TABLE),
    "a spreadsheet or data frame": Format("xls xlsx ods parquet", _FROM_TABLE),
    "a figure": Format("svg png pdf jpg jpeg", "`consensus`, `abundance` and `pcr` draw one with --plot"),
    "a web page": Format("html", "`samtools stats` and MultiQC make one from a BAM"),
}


def promised_format(path: str) -> str | None:
    """One of FORMATS, whether or not the name also says that it is compressed."""
    ending = os.path.splitext(_COMPRESSION.sub("", path.lower()))[1][1:]
    return next((name for name, known in FORMATS.items() if ending in known.endings.split()), None)


def check_name(path: str, written: Collection[str]) -> list[str]:
    """`written` names the formats that the file can have; a table or other text has none.

    A false name is refused for alignments, and wherever it says BAM, CRAM or a compression. Any other
    only brings a warning, since scripts give tables such names as x.csv.
    """
    is_compressed = _COMPRESSION.search(path.lower())
    if (promised := promised_format(path)) and promised not in written:
        fault = f"the name promises {promised}, which this output is not; {FORMATS[promised].remedy}"
        if {"SAM", "PAF", "VCF"} & {*written} or promised == "BAM or CRAM" or is_compressed:
            raise BadValue(f"{fault}.")
        return [f"{path}: {fault}"]
    if is_compressed and not ("VCF" in written and is_compressed[1] in ("gz", "bgz")):
        is_index = [*written] == ["an index"]
        what = "an index, which is used as it is" if is_index else "text; pipe it into gzip or the like"
        raise BadValue(f"moverb does not compress {what}.")
    return []
