"""Two fast paths of the search against the plain path, with proof that each was taken."""

import random

from brute_force import check_hits, parse_bed
from cli import build, output_of, write_fasta
from generators import letters, mutate

from moverb_cli.search import searcher
from moverb_cli.search.survey import run_surveys
from moverb_cli.search.traversal.explore import explore

OTHER_BASE = str.maketrans("ACGT", "CGTA")


def substituted(text, positions):
    return "".join(base.translate(OTHER_BASE) if at in positions else base for at, base in enumerate(text))


def test_a_narrow_hamming_step_equals_branching(tmp_path, seed, monkeypatch):
    """Only branching writes `children`. A decoy with one of a read's mismatches forces a branch there."""
    rng, branched = random.Random(seed), []
    genome, reads, decoys = letters(rng, 5000), {}, {}
    for start in range(0, 4800, 160):
        origin, positions = genome[start : start + 160], rng.sample(range(160), rng.randint(1, 3))
        reads[f"r{start}"] = substituted(origin, positions)
        decoys |= {f"d{start}_{at}": substituted(origin, [at]) for at in positions}

    def watched(space, *rest):
        space.frontier.children["width"] = 0
        status = explore(space, *rest)
        branched.append(space.frontier.children["width"].any())
        return status

    def hits_in(sequences):
        """And the number of reads that branched."""
        index, lines, branching = build(tmp_path, sequences), [], 0
        for name, read in reads.items():
            branched.clear()
            path = write_fasta(tmp_path / "read.fa", {name: read})
            lines += output_of(tmp_path, "locate", index, path, "-k", 3, "--metric", "hamming").splitlines(
                True
            )
            branching += any(branched)
        return lines, branching

    monkeypatch.setattr(searcher, "explore", watched)
    (narrow, by_chance), (plain, forced) = hits_in({"genome": genome}), hits_in({"genome": genome, **decoys})
    assert by_chance < len(reads) / 4 and forced > len(reads) / 2
    assert sorted(narrow) == sorted(line for line in plain if line.startswith("genome\t"))
    found = parse_bed("".join(narrow))
    for name, read in reads.items():
        assert found[name]
        check_hits(found[name], read, {"genome": genome}, 3, "hamming", "ACGT")


def test_overshooting_the_last_skip_changes_no_record(tmp_path, seed, monkeypatch):
    """A search that overshoots ends on the interval of a longer string, so its hit has another row."""
    rng = random.Random(seed)
    ancestor = letters(rng, 4000)
    genomes = {f"g{number}": mutate(rng, ancestor, 12) for number in range(8)}
    sources = enumerate(rng.choices(list(genomes.values()), k=300))
    reads = {f"r{number}": text[rng.randrange(3900) :][: rng.randint(30, 100)] for number, text in sources}
    files = build(tmp_path, genomes), write_fasta(tmp_path / "reads.fa", reads)

    def run(is_allowed):
        rows = set()

        def watched(space, task, hits):
            surveys = task.surveys._replace(may_overshoot=task.surveys.may_overshoot and is_allowed)
            run_surveys(space, task._replace(surveys=surveys), hits)
            rows.update(hits.records["row"][: space.frontier.progress["hits"][0]].tolist())

        monkeypatch.setattr(searcher, "run_surveys", watched)
        return output_of(tmp_path, "align", *files, "--report", "best").splitlines(), rows

    (fast, fast_rows), (plain, plain_rows) = run(True), run(False)
    assert fast == plain
    assert sum("NM:i:0" in line for line in fast) >= len(reads)
    assert len(fast_rows - plain_rows) > 20
