"""`moverb consensus`"""

import sys

from click import option

from moverb_cli.api.options.reads import ConsensusOptions
from moverb_cli.commands import shared
from moverb_cli.commands.console import Console


@shared.subcommand(ConsensusOptions)
@shared.read_arguments
@shared.long_option
@shared.primers_option
@option("--name", metavar="NAME", show_default="that of the reads' file", help="The sample's name.")
@option("--min-depth", metavar="N", help="A position with fewer reads is N.")
@option(
    "--min-share",
    metavar="F",
    show_default="0.75, or 0.7 with --long",
    help="A position is N if no allele has this share of its reads.",
)
@option("--min-allele", metavar="F", help="The least share of a minor allele that the VCF lists.")
@option("--iupac", is_flag=True, help="Write mixed positions as codes, not N.")
@option("--aligned", is_flag=True, help="Keep the reference's columns: - for deletions, and no insertions.")
@option("--vcf", metavar="FILE", help="Write the variants. FILE.vcf.gz is compressed and indexed.")
@option("--mask", metavar="FILE.bed", help="Write the masked ranges, with the cause of each.")
@option("--depth", metavar="FILE", help="Write the depth, as a bedGraph.")
@shared.plot_option("the depth, with variants, masks and failed amplicons")
@option("--bam", metavar="FILE", help="Keep the alignments, sorted and indexed.")
@shared.stats_option
@option("--split", is_flag=True, help="Also count the further parts of reads, as over a circle's origin.")
@shared.score_options
@shared.pair_options
@shared.read_group_option
@shared.search_options(shared.READ_ERRORS)
def consensus(options: ConsensusOptions) -> None:
    """Write the genome of a haploid sample as FASTA, and its variants.

    The reads are aligned to all genomes, and counted on the index's reference, or on its only genome.
    READS and MATES are as for `moverb align`.

    \b
    Example:
      moverb consensus strains.moverb r1.fq.gz r2.fq.gz -o sample.fa --vcf sample.vcf.gz
      moverb consensus lineages.moverb reads.fq.gz --long --primers primer.bed -o sample.fa
    """
    from moverb_cli.api.consensus import ConsensusRun

    ConsensusRun(options, Console(options.quiet)).run(["moverb", *sys.argv[1:]], writes_fasta=True)
