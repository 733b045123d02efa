"""From a folder of samples to the SNP distances between them.

The folder holds SAMPLE_R1.fq.gz and SAMPLE_R2.fq.gz for each. `--config reads=FOLDER` names another one.
"""

import sys

from snakemake.exceptions import WorkflowError


configfile: "config.yaml"


READS = config.get("reads", "reads") + "/{sample}_R{mate}.fq.gz"
SAMPLES = sorted(set(glob_wildcards(READS).sample))
if not SAMPLES:
    raise WorkflowError(f"no file is named like {READS}")


rule distances:
    input:
        expand("results/consensus/{sample}.fa", sample=SAMPLES),
    output:
        "results/distances.tsv",
    shell:
        "{sys.executable:q} {workflow.basedir:q}/snp_distances.py {input:q} > {output:q}"


rule build:
    input:
        genomes=config["genomes"],
        reference=config["reference"],
    output:
        "results/consensus/genomes.moverb",
    threads: config["build"]["threads"]
    shell:
        "moverb build {input.genomes:q} --reference {input.reference:q} -t {threads} -o {output:q}"


rule consensus:
    input:
        index=rules.build.output,
        reads=expand(READS, mate=[1, 2], allow_missing=True),
    output:
        fasta="results/consensus/{sample}.fa",
        vcf="results/consensus/{sample}.vcf.gz",
        stats="results/consensus/{sample}.json",
    log:
        "results/logs/consensus/{sample}.log",
    threads: config["lift"]["threads"]
    shell:
        "moverb consensus {input.index:q} {input.reads:q} --aligned --name {wildcards.sample:q} -t {threads}"
        " -o {output.fasta:q} --vcf {output.vcf:q} --stats {output.stats:q} 2> {log:q}"
