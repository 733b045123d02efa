"""The example data, and running other programs on it."""

import csv
import os
import shutil
import subprocess
import sysconfig

import pysam
import pytest
from cli import ROOT

EXAMPLES = ROOT / "examples"
GENOMES = sorted(EXAMPLES.glob("genomes/*.fa"))
ISLAND = range(9_000, 11_000)  # no two strains share it
# moverb and snakemake lie beside this Python, whose environment need not be activated.
PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])


def reads_of(sample):
    return [EXAMPLES / f"reads/{sample}_R{mate}.fq.gz" for mate in (1, 2)]


def planted_variants(sample):
    with open(EXAMPLES / "variants.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["sample"] == sample]
    return {(row["sequence"], int(row["position"]), row["ref"], row["alt"]) for row in rows}


def variants_against_strain_b(sample, strain):
    """The strains differ by substitutions alone, outside their islands."""
    reference, own = (
        "".join((EXAMPLES / f"genomes/{name}.fa").read_text().split(">")[1].split()[1:])
        for name in ("strainB", strain)
    )
    differences = {
        (at, old, new) for at, (old, new) in enumerate(zip(reference, own, strict=True), 1) if old != new
    }
    differences |= {variant[1:] for variant in planted_variants(sample)}
    return {("strainB", *variant) for variant in differences if variant[0] - 1 not in ISLAND}


def confident_calls(vcf):
    with pysam.VariantFile(vcf) as calls:
        return {(call.chrom, call.pos, call.ref, *call.alts) for call in calls if call.qual >= 30}


def copy_examples(folder):
    leftovers = shutil.ignore_patterns("results", ".snakemake", "__pycache__")
    return shutil.copytree(EXAMPLES, folder / "examples", ignore=leftovers)


def require(*programs):
    """Skip a test whose tool is missing, but never in CI."""
    if missing := [program for program in programs if not shutil.which(program, path=PATH)]:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"not installed: {', '.join(missing)}")


def run(program, *args, check=True, env=None, **options):
    require(str(program))
    result = subprocess.run(
        [program, *map(str, args)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=1200,
        env=env or os.environ | {"PATH": PATH},
        **options,
    )
    assert not check or result.returncode == 0, f"{result.stdout[-3000:]}\n{result.stderr[-6000:]}"
    return result


def records_in(sam):
    return [line for line in sam.splitlines() if not line.startswith("@")]
