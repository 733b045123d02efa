"""The Snakemake workflow in examples/."""

import json
import sys

import pysam
import pytest
from cli import moverb
from tools import (
    EXAMPLES,
    confident_calls,
    copy_examples,
    reads_of,
    records_in,
    require,
    run,
    variants_against_strain_b,
)

SAMPLES = {
    "sample1": reads_of("sample1"),
    "sample2": reads_of("sample2"),
    "sample2_single": reads_of("sample2")[:1],
}
# These depend on the machine, or on how reads fall into batches.
MEASUREMENTS = {"seconds", "search_seconds", "serial_seconds", "peak_memory_bytes", "extensions"}


@pytest.fixture
def folder(tmp_path):
    return copy_examples(tmp_path / "a folder with spaces")


def counts_in(path):
    return {name: value for name, value in json.loads(path.read_text()).items() if name not in MEASUREMENTS}


def comparable(records):
    """`samtools merge` moves RG to the end, so the order of tags does not count."""
    return sorted(fields[:11] + sorted(fields[11:]) for fields in (record.split("\t") for record in records))


def check_against_unsharded_run(results, sample, *options):
    group = {"ID": sample, "SM": sample, "PL": "ILLUMINA"}
    options += "-R", "\t".join(["@RG", *map(":".join, group.items())]), "--stats", results / "whole.json"
    whole = moverb("align", results / "genomes.moverb", *SAMPLES[sample], *options)
    with pysam.AlignmentFile(results / f"{sample}.bam", require_index=True) as bam:
        header = bam.header.to_dict()
        records = [record.to_string() for record in bam]
    assert (header["HD"]["SO"], header["RG"]) == ("coordinate", [group])
    assert len(records) >= 2000
    assert comparable(records) == comparable(records_in(whole.stdout.decode()))
    assert counts_in(results / f"{sample}.stats.json") == counts_in(results / "whole.json")


def test_local_run_equals_the_unsharded_run(folder):
    require("samtools", "bcftools")
    run("snakemake", "--cores", 2, cwd=folder)
    for sample in SAMPLES:
        check_against_unsharded_run(folder / "results", sample)
    assert len(list(folder.glob("results/benchmarks/**/*.tsv"))) == 2 + len(SAMPLES) * (2 + 6)
    for sample, strain in (("sample1", "strainA"), ("sample2", "strainC")):
        assert confident_calls(folder / f"results/variants/{sample}.vcf") == variants_against_strain_b(
            sample, strain
        )
    assert "mapped" in (folder / "results/logs/align/sample1/2-of-2.log").read_text()
    assert not list(folder.glob("results/shards/*/*"))
    shares = [line.split("\t") for line in (folder / "results/abundance.tsv").read_text().splitlines()]
    assert shares == [["name", *SAMPLES], ["strainC", "0", "1", "1"], ["strainA", "1", "0", "0"]]


def test_cluster_run_equals_the_unsharded_run(tmp_path):
    require("samtools")
    folder = copy_examples(tmp_path)
    submit = folder / "submit"
    submit.write_text('#!/bin/sh\necho "$1 $2 $3" >> submitted\nsh "$4" >> jobs.log 2>&1 &\necho $!\n')
    submit.chmod(0o755)
    (folder / "more.yaml").write_text("shards: 3\nalign:\n  options: --report best\n")
    run(
        *("snakemake", "results/sample1.bam.csi", "results/sample1.stats.json", "--configfile", "more.yaml"),
        *("--executor", "cluster-generic", "--jobs", 2, "--seconds-between-status-checks", 1),
        *("--cluster-generic-submit-cmd", "./submit {rule} {threads} {resources.mem_mb}"),
        cwd=folder,
    )
    check_against_unsharded_run(folder / "results", "sample1", "--report", "best")
    jobs = [line.split() for line in (folder / "submitted").read_text().splitlines()]
    expected = [["build", "4"], *[["align_and_sort", "4"]] * 3, ["merge", "2"], ["index_bam", "1"]]
    assert [job[:2] for job in jobs] == expected
    assert all(int(job[2]) >= 1000 for job in jobs)


def test_a_folder_of_samples_gives_their_distances(folder):
    run("snakemake", "--snakefile", "distances.smk", "--cores", 2, cwd=folder)
    one, other = (
        {(at, new) for _, at, old, new in variants_against_strain_b(*names) if len(old) == len(new)}
        for names in (("sample1", "strainA"), ("sample2", "strainC"))
    )
    true = len({at for at, _ in one ^ other})
    header, first, second = (
        line.split("\t") for line in (folder / "results/distances.tsv").read_text().splitlines()
    )
    assert header[2:] == ["sample1", "sample2"] and first[2] == second[3] == "0" and first[3] == second[2]
    assert 0.9 * true <= int(first[3]) <= true  # a few lie where a sample is thin


def test_slurm_profile_gives_each_job_a_run_time(folder):
    plan = run("snakemake", "--profile", "profiles/slurm", "--dry-run", cwd=folder).stdout
    resources = [line for line in plan.splitlines() if line.lstrip().startswith("resources:")]
    assert all("runtime=" in line for line in resources)
    assert sum("runtime=240" in line for line in resources) == 1 + 2 * len(SAMPLES)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("a\tx.fq\na\ty.fq\n", "listed twice"), ("a x.fq\n", "between tabs"), ("", "no samples")],
)
def test_a_bad_sample_sheet_is_refused(folder, rows, message):
    (folder / "samples.tsv").write_text(f"sample\treads\tmates\n{rows}")
    result = run("snakemake", "--dry-run", cwd=folder, check=False)
    assert result.returncode != 0
    assert message in result.stdout + result.stderr


def test_gathering_adds_counts_and_times_and_keeps_the_highest_peak(tmp_path):
    shards = {
        "1.json": {"reads": 3, "seconds": 1.5, "peak_memory_bytes": 70, "distances": {}},
        "2.json": {"reads": 4, "seconds": 0.25, "peak_memory_bytes": 90, "distances": {"2": 1, "10": 2}},
        "3.json": {"reads": 5, "seconds": 1.0, "peak_memory_bytes": 80, "distances": {"0": 1, "10": 3}},
    }
    for name, figures in shards.items():
        (tmp_path / name).write_text(json.dumps(figures))
    total = json.loads(run(sys.executable, EXAMPLES / "gather_stats.py", *shards, cwd=tmp_path).stdout)
    assert list(total.pop("distances").items()) == [("0", 1), ("2", 1), ("10", 5)]
    assert total == {"reads": 12, "seconds": 2.75, "peak_memory_bytes": 90}
