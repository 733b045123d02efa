"""`moverb align`"""

import sys

from click import option

from moverb_cli.api.options.reads import AlignOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(AlignOptions)
@shared.read_arguments
@option("--local", is_flag=True, help="Score as bwa mem does: clip adapters and poor ends, allow long gaps.")
@option(
    "--lift", is_flag=True, help="Align to all genomes, and report on the index's reference. Implies --local."
)
@option(
    "--split", is_flag=True, help="Give each further part of a read a supplementary record. Implies --local."
)
@option(
    "--long", is_flag=True, help="For nanopore and PacBio reads and contigs: a heuristic. Implies --split."
)
@option("--soft-clip", is_flag=True, help="Keep the whole SEQ on supplementary records.")
@shared.primers_option
@shared.score_options
@option(
    "--report",
    show_default="one",
    help="One locus at the least distance, all at that distance, or all within k.",
)
@option(
    "--strata",
    metavar="N",
    show_default="0",
    help="Also report loci up to N worse than the best. Implies --report best.",
)
@shared.max_hits_option
@option("--eqx", is_flag=True, help="Write = and X in CIGARs, not M.")
@option("--secondary-seq", is_flag=True, help="Write SEQ and QUAL on secondary records too.")
@option("--xa", metavar="N", help="List up to N other hits in bwa's XA tag.")
@shared.pair_options
@shared.read_group_option
@option("-C", "--copy-comments", is_flag=True, help="Copy the SAM tags of FASTQ comments or of BAM records.")
@option("--no-unmapped", is_flag=True, help="Write no record for a read or mate that has no hit.")
@option("--sort", is_flag=True, help="Sort by position, and index a BAM or CRAM file.")
@option("--paf", is_flag=True, help="Write PAF, as -o FILE.paf does.")
@shared.stats_option
@shared.search_options(shared.READ_ERRORS)
def align(options: AlignOptions) -> None:
    """Align single or paired reads, and write SAM, or with -o FILE.bam, .cram or .paf that format.

    READS and MATES are FASTQ or FASTA, plain or compressed, or lists of such files joined by commas.
    READS may also be SAM, BAM or CRAM; - is standard input.

    \b
    Example:
      moverb align strains.moverb r1.fq.gz r2.fq.gz -R '@RG\\tID:a\\tSM:a' -o a.bam
      moverb align strains.moverb r1.fq.gz r2.fq.gz --lift --sort -o a.bam
      moverb align strains.moverb nanopore.fq.gz --long --lift --sort -o a.bam
    """
    from moverb_cli.api.align import write_alignments

    write_alignments(options, Console(options.quiet), ["moverb", *sys.argv[1:]])
