"""SAM and BAM only read finished records, so they always agree."""

import gzip
import random

import pysam
import pytest
from brute_force import reverse_complement
from cli import build, output_of, write_fastq
from generators import letters, mutate
from reference_index import index_of

from moverb_cli.mapping.alignment_batch import SUPPLEMENTARY
from moverb_cli.mapping.modes import mode_for
from moverb_cli.mapping.searching import ReadSearch
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.patterns.pattern_lines import literal_block
from moverb_cli.writers import text
from moverb_cli.writers.alignments.records import RecordStyle, RecordWriter, all_sequences
from moverb_cli.writers.alignments.tags import ExtraTags


@pytest.mark.parametrize("options", ["", "--interleaved", "--interleaved --local --secondary-seq"])
def test_copied_lines_are_those_of_the_plain_path(tmp_path, monkeypatch, seed, options):
    """BAM copies nothing, and a line has nothing to copy from in a chunk of its own."""
    rng = random.Random(f"{seed} {options}")
    genome = letters(rng, 400)
    sequences = {f"{'s' * (n % 5)}{n}": letters(rng, 9 * n) + mutate(rng, genome, 1) * 2 for n in range(12)}
    reads = {}
    for number in range(40):
        start, turn = rng.randrange(200), rng.choice([reverse_complement, reverse_complement, str])
        reads |= {f"p{number}/1": genome[start:][:40], f"p{number}/2": turn(genome[start + 99 :][:40])}
    path = write_fastq(tmp_path / "reads.fq", reads)
    command = ["align", build(tmp_path, sequences), path, "--report", "all", *options.split()]
    copied = output_of(tmp_path, *command)
    output_of(tmp_path, *command, name="out.bam")
    lines = [line for line in copied.splitlines() if not line.startswith("@")]
    assert lines == [record.to_string() for record in pysam.AlignmentFile(tmp_path / "out.bam")]
    assert len(lines) > 20 * len(reads)
    monkeypatch.setattr(text, "CHUNK_BYTES", 1)
    assert output_of(tmp_path, *command) == copied


def test_a_record_can_be_supplementary():
    read = letters(random.Random(1), 30)
    index = index_of([f"{read}TTTT{read}".encode()])
    batch = mode_for(ReadSearch(index, SearchSettings(0, False, 2, None))).map(literal_block([read], "dna"))
    batch.records["flag"][1] = SUPPLEMENTARY

    def written(binary):
        style = RecordStyle(
            "bam" if binary else "sam", True, False, ExtraTags(None, [], False), soft_clip=True
        )
        return b"".join(map(bytes, RecordWriter(index, all_sequences(index), style).consume(batch)))

    fields = [line.split("\t") for line in written(False).decode().splitlines()]
    assert [(each[1], each[9]) for each in fields] == [("0", read), ("2048", read)]
    bam = gzip.decompress(written(True))
    second = bam[4 + int.from_bytes(bam[:4], "little") :]
    assert (int.from_bytes(second[18:20], "little"), second[20]) == (2048, 30)  # its flag and length
