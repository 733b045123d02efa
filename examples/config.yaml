# Paths are relative to the folder in which the workflow runs.
genomes:  # files or folders
  - genomes
groups: groups.tsv  # optional
reference: genomes/strainB.fa  # optional: the FASTA, GenBank or GFF3 file to call variants against
samples: samples.tsv
platform: ILLUMINA  # the PL field of each read group

# Alignment jobs for each sample. Every job reads the whole sample, and aligns its own share.
shards: 2

# `options` go to the moverb command. A job that is tried again asks for a multiple of `mem_mb`.
build:
  options: ""
  threads: 4
  mem_mb: 4000
align:
  options: "--report one"
  threads: 4
  mem_mb: 1000  # the workflow adds the size of the index, and room for sorting
abundance:
  options: "--by genome"
  threads: 4
  mem_mb: 1500  # the workflow adds the size of the index
lift:
  options: ""
  threads: 4
  mem_mb: 1000  # the workflow adds the size of the index, and room for sorting
call:  # options of bcftools
  mpileup: "-B -q 20 -a AD"
  call: "--ploidy 1 -mv"
  mem_mb: 1000
merge:
  threads: 2
  mem_mb: 1000
