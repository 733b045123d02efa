"""Variants as VCF 4.2, plain or in BGZF with an index."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from moverb_cli import __version__
from moverb_cli.analysis.consensus.variants import IN_MIXED, MINOR, PASS, Variant
from moverb_cli.errors import MoverbError
from moverb_cli.index.frame import Frame
from moverb_cli.streams.compression import BGZF_END
from moverb_cli.streams.output import open_output, scratch_folder
from moverb_cli.writers.alignments.alignment_file import LONGEST_IN_BAI
from moverb_cli.writers.alignments.bam import bgzf_blocks

_DEFINITIONS = f"""\
##FILTER=<ID={PASS},Description="A change that the consensus has">
##FILTER=<ID={MINOR},Description="A minor allele: errors do not explain it, but the consensus lacks it">
##FILTER=<ID={IN_MIXED},Description="An allele at a position that is masked, since none has enough reads">
##INFO=<ID=DP,Number=1,Type=Integer,Description="Reads that count here; overlapping mates count once">
##INFO=<ID=AF,Number=A,Type=Float,Description="Share of those reads that have the allele">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype of the consensus">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Reads with each allele">
##FORMAT=<ID=ADF,Number=R,Type=Integer,Description="Those on the forward strand">
##FORMAT=<ID=ADR,Number=R,Type=Integer,Description="Those on the reverse strand">
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t"""
_CODES_AS_N = str.maketrans(dict.fromkeys("BDEFHIJKLMOPQRSUVWXYZ", "N"))  # VCF allows no other
_GENOTYPES = {PASS: "1", MINOR: "0", IN_MIXED: "."}


def vcf_text(frame: Frame, sample: str, variants: Sequence[Variant]) -> bytes:
    lines = ["##fileformat=VCFv4.2", f"##source=moverb {__version__}"]
    lines += [f"##contig=<ID={os.fsdecode(name)},length={end - first}>" for name, first, end in frame.spans()]
    lines.append(_DEFINITIONS + sample)
    for sequence, start, ref, alt, quality, mark, depth, refs, alts in variants:
        alleles = f"{ref}\t{alt}".translate(_CODES_AS_N)
        lines.append(
            f"{sequence}\t{start + 1}\t.\t{alleles}\t{quality:.0f}\t{mark}\t"
            f"DP={depth};AF={sum(alts) / depth:.4g}\t"
            f"GT:AD:ADF:ADR\t{_GENOTYPES[mark]}:{sum(refs)},{sum(alts)}:{refs[0]},{alts[0]}:{refs[1]},{alts[1]}"
        )
    return os.fsencode("\n".join([*lines, ""]))


@contextmanager
def open_vcf(path: str, inputs: Sequence[str], longest_sequence: int) -> Iterator[Callable[[bytes], None]]:
    """Yields what takes the whole text. A name that ends in gz gets BGZF, and an index beside it."""
    suffix = "csi" if longest_sequence > LONGEST_IN_BAI else "tbi"
    with ExitStack() as files:
        after_output = files.enter_context(ExitStack())
        output = files.enter_context(open_output(path, inputs))
        if not path.lower().endswith((".gz", ".bgz")):
            yield output.write
            return
        index = output.folder and after_output.enter_context(open_output(f"{path}.{suffix}", inputs))

        def write(text: bytes) -> None:
            output.write(content := bgzf_blocks(text) + BGZF_END)
            if index:
                with scratch_folder(output) as folder:
                    index.write(_index_of(content, Path(folder, "vcf.gz"), suffix, output.label))

        yield write
        for stale in ("tbi", "csi") if index else ():  # the new file must never lie beside an old index
            with suppress(OSError):
                os.unlink(f"{path}.{stale}")


def _index_of(content: bytes, copy: Path, suffix: str, label: str) -> bytes:
    import pysam  # slow to load

    try:
        copy.write_bytes(content)
        pysam.tabix_index(str(copy), preset="vcf", csi=suffix == "csi")
        return Path(f"{copy}.{suffix}").read_bytes()
    except OSError as error:
        raise MoverbError(
            f"{label}: cannot write its index: {error.strerror or error}; check the room there"
        ) from None
