"""`moverb compile`"""

import random
from contextlib import chdir
from pathlib import Path

import click

from moverb_cli.api.reporting import counted
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console
from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import shown
from moverb_cli.streams.output import scratch_folder

_FORMAT_1_SAMPLE = Path(__file__).absolute().with_name("format1.sample")
# Tiny runs on the files of `_write_inputs`, which between them call every kernel.
RUNS = [
    "build one.fa two.fa -o move.moverb",
    "build one.fa two.fa -o rlzsa.moverb --locate rlzsa",
    "build one.fa two.fa -o lift.moverb --reference one",
    "build one.fa two.fa -o circles.moverb --circular",
    "build one.fa -o protein.moverb --alphabet protein",
    "build one.fa -o bytes.moverb --alphabet bytes",
    "info move.moverb --verify -o out",
    "info rlzsa.moverb --verify -o out",
    "extract move.moverb -o out",
    "build format1.moverb -o converted.moverb",
    "count move.moverb reads.fq -k 2 --metric hamming -o out",
    "count move.moverb reads.fq -k 2 --exact-3 3 -o out",
    "count protein.moverb reads.fq -k 2 -o out",
    "locate rlzsa.moverb reads.fq -k 2 -o out",
    "locate circles.moverb reads.fq -k 2 -o out",
    "locate bytes.moverb -p GATTACA -o out",
    "count move.moverb reads.fq -k 2 --by genome -o out",
    "pcr move.moverb assays.tsv -k 1 -o out",
    "pcr move.moverb assays.tsv -k 1 --metric edit --variants -o out",
    "align move.moverb reads.fq -o out",
    "align move.moverb deep.fq -o out",
    "align lift.moverb reads.fq mates.fq --lift -o out",
    "align move.moverb reads.fq mates.fq -o out.bam",
    "align move.moverb clipped.fq mates.fq --local -o out",
    "build many.fa -o many.moverb",
    "align many.moverb reads.fq mates.fq -o out",
    "build some.fa -o some.moverb",
    "align some.moverb reads.fq mates.fq -o out",
    "align rlzsa.moverb reads.fq mates.fq --report all --xa 1 -o out",
    "align move.moverb long.fq -C --phred 64 --shard 1/2 -R @RG\\tID:x -o out.bam",
    "align move.moverb reads.fq --long --paf -o out",
    "align circles.moverb origin.fq --split -o out",
    "consensus lift.moverb reads.fq mates.fq --primers assays.tsv --depth depth -o out",
    "assign move.moverb reads.fq --long -o out",
    "assign move.moverb reads.fq mates.fq -o out",
    "abundance move.moverb reads.fq mates.fq -o out",
    "abundance lift.moverb reads.fq mates.fq -o out",
]


def _write_inputs() -> None:
    from moverb_cli.readers.reads.read_blocks import BLOCK_SIZE

    def fastq(reads: list[str], comment: str = "") -> str:
        return "".join(f"@r{n} {comment}\n{read}\n+\n{'I' * len(read)}\n" for n, read in enumerate(reads))

    genome = "".join(random.Random(0).choices("ACGT", k=3000))
    other_strand = genome[::-1].translate(str.maketrans("ACGT", "TGCA"))
    starts = range(0, 2000, 200)
    reads = [genome[start : start + 50] + genome[start + 51 : start + 100] for start in starts]
    files = {
        "one.fa": f">one\n{genome}\n",
        "two.fa": f">two\n{genome[:1500]}{genome[1503:]}\n",
        # One genome lacks the first assay's forward site, and both lack the second's reverse site.
        "assays.tsv": f"a,{genome[1490:1510]},{other_strand[1000:1020]}\nb,{genome[:20]},{'AC' * 10}\n",
        "many.fa": "".join(f">copy{number}\n{genome[:500]}\n" for number in range(200)),
        "some.fa": "".join(f">copy{number}\n{genome[:500]}\n" for number in range(40)),
        "reads.fq": fastq(reads),
        "origin.fq": fastq([genome[-80:] + genome[:70]]),
        "deep.fq": fastq(reads * 300),  # only large batches are remembered
        "clipped.fq": fastq([read[:80] + "N" * (20 - number) for number, read in enumerate(reads * 2)][::2]),
        "mates.fq": fastq([other_strand[-start - 300 : -start - 200] for start in starts]),
        "long.fq": fastq(reads, "x" * (BLOCK_SIZE // 4)),  # only later blocks are cut
    }
    for name, text in files.items():
        Path(name).write_text(text)
    # No command writes an index of format 1 any more.
    Path("format1.moverb").write_bytes(_FORMAT_1_SAMPLE.read_bytes())


@click.command("compile")
@shared.quiet_option
@click.pass_context
def compile_kernels(context: click.Context, quiet: bool) -> None:
    """Compile every command for this machine now, so that no later run has to.

    The code is kept in $MOVERB_CACHE_DIR, or else in ~/.cache/moverb.

    \b
    Example:
      moverb compile
    """
    from moverb_cli.jit import cache

    console, moverb = Console(quiet), context.find_root().command
    if (folder := cache.folders().writable) is None and not cache.folders().readable:
        raise MoverbError("no cache folder is writable; set MOVERB_CACHE_DIR")
    with (
        console.around_commands(),
        scratch_folder(None) as scratch,
        chdir(scratch),
        console.progress("compiling", " runs", len(RUNS)) as progress,
    ):
        _write_inputs()
        for run in RUNS:
            with moverb.make_context("moverb", [*run.split(), "-q"]) as inner:
                moverb.invoke(inner)
            progress.update()
    if console.compilations and not folder:
        raise MoverbError(
            "the cache lacks some kernels, and no cache folder is writable; set MOVERB_CACHE_DIR"
        )
    if console.compilations:
        console.summary(f"compiled {counted(console.compilations, 'kernel')} into {shown(str(folder))}")
    else:
        console.summary("everything is compiled already")
