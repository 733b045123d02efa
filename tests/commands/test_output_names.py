"""An output's name must not promise another format."""

from pathlib import Path

import pytest
from sample import ONE, folder_fixture  # noqa: F401

PCR = f"pcr ref.moverb --forward {ONE[:20]} --reverse {ONE[50:70]}"
WRITES = {
    "align ref.moverb reads.fq -o": "sam bam paf",
    "align ref.moverb reads.fq -o out --stats": "json",
    "abundance ref.moverb reads.fq -o out --stats": "json",
    "abundance ref.moverb reads.fq -o": "",
    "assign ref.moverb reads.fq -o": "",
    "count ref.moverb reads.fq -o": "",
    "locate ref.moverb reads.fq -o": "bed",
    f"{PCR} -o": "bed",
    f"{PCR} --fasta -o": "fa",
    f"{PCR} --summary -o": "",
    "info ref.moverb -o": "",
    "info ref.moverb --json -o": "json",
    "extract ref.moverb -o": "fa",
    "build ref.fa -o": "moverb",
    "scheme show -k 1 -o": "",
}
MAKERS = {
    "sam": "moverb align",
    "bam": "moverb align",
    "bed": "moverb locate",
    "fa": "moverb extract",
    "json": "--json",
    "moverb": "moverb build",
    "VCF": "consensus --vcf",
    "fastq": "samtools fastq",
    "paf": "--paf",
    "csv": ".tsv",
    "png": "--plot",
    "tsv.gz": "does not compress",
}


@pytest.mark.parametrize("command", WRITES)
def test_a_false_name_is_refused_or_brings_a_warning(folder, command):
    for ending in MAKERS.keys() - WRITES[command].split():
        is_refused = "sam" in WRITES[command] or ending in ("bam", "tsv.gz")
        run = folder.run(f"{command} x.{ending}")
        assert run.status == 2 * is_refused and MAKERS[ending] in " ".join(run.messages), ending
        assert Path(f"x.{ending}").exists() != is_refused
    for name in ["x.vcf.tsv", "bed", *(f"x.{ending}" for ending in WRITES[command].split())]:
        assert "promises" not in " ".join(folder.succeed(command, name).messages)
        assert Path(name).exists()


def test_a_compressed_name_still_tells_its_format(folder):
    assert "consensus --vcf" in folder.run("align ref.moverb reads.fq -o x.vcf.gz").messages[-1]


def test_extract_warns_of_a_name_for_reads_but_bytes_may_have_any_name(folder):
    assert "promises FASTQ" in folder.succeed("extract ref.moverb -o out.fq").messages[0]
    folder.succeed("build reads.fq --alphabet bytes -o bytes.moverb")
    folder.succeed("extract bytes.moverb -o copy.fq")
    assert Path("copy.fq").read_bytes() == Path("reads.fq").read_bytes()
