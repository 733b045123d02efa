"""Reading and writing FASTA, FASTQ, SAM, BAM and BED."""
