"""Alignments of the example reads, judged by Picard, samtools, bcftools and pysam."""

import gzip
import os
import struct
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pysam
import pytest
from brute_force import SamLine
from cli import output_of
from tools import (
    EXAMPLES,
    GENOMES,
    ISLAND,
    PATH,
    confident_calls,
    planted_variants,
    reads_of,
    records_in,
    run,
)

from moverb_cli.commands.main import exit_status

GROUP = ["-R", r"@RG\tID:run1\tSM:sample1\tPL:ILLUMINA"]
STYLES = {
    "default": [],
    "best": ["--report", "best"],
    "read-group": GROUP,
    "comments": ["-C"],
    "no-unmapped": ["--no-unmapped"],
    "eqx": ["--eqx"],
}


class Reference(NamedTuple):
    fasta: Path
    index: Path


class Alignment(NamedTuple):
    style: str
    paired: bool
    sam: Path
    bam: Path

    def records(self):
        return records_in(self.sam.read_text())


def moverb(*args):
    """Runs in this process, to save the command's start-up."""
    arguments = [*map(str, args), "-q"]
    with mock.patch("sys.argv", ["moverb", *arguments]):  # for the @PG line
        assert exit_status(arguments) == 0


def make_reference(folder, text):
    reference = Reference(folder / "reference.fa", folder / "reference.moverb")
    reference.fasta.write_text(text)
    pysam.faidx(str(reference.fasta))
    moverb("build", reference.fasta, "-o", reference.index)
    return reference


@pytest.fixture(scope="module")
def collection(tmp_path_factory):
    return make_reference(
        tmp_path_factory.mktemp("collection"), "".join(path.read_text() for path in GENOMES)
    )


@pytest.fixture(
    scope="module", params=[f"{layout} {style}" for layout in ("single", "paired") for style in STYLES]
)
def alignment(request, collection, tmp_path_factory):
    (layout, style), folder = request.param.split(), tmp_path_factory.mktemp("alignment")
    result = Alignment(style, layout == "paired", folder / "out.sam", folder / "out.bam")
    for path in (result.sam, result.bam):
        moverb(
            "align", collection.index, *reads_of("sample1")[: 1 + result.paired], *STYLES[style], "-o", path
        )
    return result


def test_each_option_has_its_effect_and_no_other(alignment):
    lines = [SamLine(record) for record in alignment.records()]
    effects = {
        "best": any(line.secondary for line in lines),
        "read-group": all(line.tags.get("RG") == "run1" for line in lines),
        "comments": all(line.tags.get("BC") == "ACGTTGCA" for line in lines),
        "no-unmapped": all(line.mapped for line in lines),
        "eqx": all("M" not in line.cigar for line in lines),
    }
    assert {style for style, seen in effects.items() if seen} == {alignment.style} - {"default"}
    assert all(any(kind in line.cigar for line in lines) for kind in "ID")


def test_bam_equals_sam(alignment):
    # pysam would make up for missing @SQ lines, so the BAM's own text is read. Only the command lines differ.
    content = gzip.decompress(alignment.bam.read_bytes())
    magic, size = struct.unpack_from("<4sI", content)
    header = "".join(line for line in alignment.sam.read_text().splitlines(True) if line.startswith("@"))
    assert (magic, content[8 : 8 + size].decode()) == (b"BAM\1", header.replace("out.sam", "out.bam"))
    with pysam.AlignmentFile(alignment.bam) as bam:
        assert [record.to_string() for record in bam] == alignment.records()


def test_picard_finds_no_fault(alignment):
    # Picard takes a reference only for sorted records, so NM is left to calmd. The SAM equals the BAM.
    arguments = ["-I", alignment.bam, "-MODE", "SUMMARY"]
    if alignment.style != "read-group":  # SAM makes read groups optional, and Picard does not
        arguments += ["-IGNORE", "MISSING_READ_GROUP", "-IGNORE", "RECORD_MISSING_READ_GROUP"]
    if alignment.style == "best":  # it warns of the * that stands for a secondary record's qualities
        arguments += ["-IGNORE", "QUALITY_NOT_STORED"]
    if alignment.style == "no-unmapped":
        arguments += ["-IGNORE", "MATE_NOT_FOUND"]
    quick_start = {"JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC", "PATH": PATH}
    result = run("PicardCommandLine", "ValidateSamFile", *arguments, env=os.environ | quick_start)
    assert "No errors found" in result.stdout


def test_calmd_changes_nothing(alignment, collection):
    assert records_in(run("samtools", "calmd", alignment.bam, collection.fasta).stdout) == alignment.records()


def test_fixmate_changes_nothing(alignment):
    fixed = records_in(run("samtools", "fixmate", "-O", "sam", alignment.bam, "-").stdout)
    # fixmate moves secondary records ahead of their primaries, and reorders the tags.
    before, after = (sorted(map(comparable, records)) for records in (alignment.records(), fixed))
    if alignment.style == "no-unmapped":  # it makes single reads of those whose mate was dropped
        widowed = {fields[0] for fields, _ in before if int(fields[1]) & 8}
        before, after = ([each for each in side if each[0][0] not in widowed] for side in (before, after))
    assert after == before


def comparable(record):
    """samtools 1.16 spells out the CIGAR of an unmapped mate, which we omit."""
    fields = record.split("\t")
    return fields[:11], sorted(tag for tag in fields[11:] if tag != "MC:Z:*")


def called_variants(folder, reference, sample):
    moverb("align", reference.index, *reads_of(sample), *GROUP, "-o", folder / "aligned.bam")
    for command in (
        "samtools fixmate -m aligned.bam fixed.bam",
        "samtools sort fixed.bam -o sorted.bam",
        "samtools markdup sorted.bam marked.bam",
        f"bcftools mpileup -f {reference.fasta} marked.bam -o pileup.vcf",
        "bcftools call --ploidy 1 -mv pileup.vcf -o calls.vcf",
        f"bcftools norm -f {reference.fasta} calls.vcf -o normal.vcf",
    ):
        run(*command.split(), cwd=folder)
    assert int(run("samtools", "view", "-c", "-f", "DUP", folder / "marked.bam").stdout) >= 40
    return confident_calls(folder / "normal.vcf")


@pytest.mark.parametrize(("sample", "strain"), [("sample1", "strainA"), ("sample2", "strainC")])
def test_calls_on_the_samples_own_strain_are_the_planted_variants(tmp_path, collection, sample, strain):
    reference = make_reference(tmp_path, output_of(tmp_path, "extract", collection.index, strain))
    assert called_variants(tmp_path, reference, sample) == planted_variants(sample)


@pytest.mark.parametrize("sample", ["sample1", "sample2"])
def test_calls_on_the_collection_find_the_variants_in_unshared_sequence(tmp_path, collection, sample):
    unshared = {variant for variant in planted_variants(sample) if variant[1] in ISLAND}
    assert len(unshared) == 3
    assert called_variants(tmp_path, collection, sample) >= unshared


def test_lifted_records_pass_picard_and_calmd_against_the_users_fasta(tmp_path):
    # A draft as the reference, under other names and in another order than the collection has it.
    contigs = (EXAMPLES / "genomes/strainD.fa").read_text().replace("strainD_", "").split(">")[:0:-1]
    fasta, index, bam = tmp_path / "ref.fa", tmp_path / "all.moverb", tmp_path / "lifted.bam"
    fasta.write_text("".join(f">{contig.lower()}" for contig in contigs))
    pysam.faidx(str(fasta))
    pysam.dict(str(fasta), "-o", str(tmp_path / "ref.dict"))
    moverb("build", EXAMPLES / "genomes", "--reference", fasta, "-o", index)
    moverb("align", index, *reads_of("sample1"), "--lift", "--sort", *GROUP, "-o", bam)
    records = records_in(run("samtools", "view", bam).stdout)
    assert records_in(run("samtools", "calmd", bam, fasta).stdout) == records
    assert all(any(kind in SamLine(record).cigar for record in records) for kind in "IDS")
    headers = run("samtools", "view", "-H", bam).stdout, (tmp_path / "ref.dict").read_text()
    ours, theirs = ([line.split("\t")[:4] for line in text.splitlines() if "@SQ" in line] for text in headers)
    assert ours == theirs
    assert (
        "No errors found"
        in run("PicardCommandLine", "ValidateSamFile", "-I", bam, "-R", fasta, "-MODE", "SUMMARY").stdout
    )
