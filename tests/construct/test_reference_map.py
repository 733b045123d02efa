"""The map to the reference, against strains whose letters know where they came from."""

import json
import random
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from brute_force import reverse_complement
from cli import write_fasta
from generators import letters
from sample import ONE, TWO, folder_fixture  # noqa: F401
from strains import Strain

from moverb_cli.construct.reference import mapping, words
from moverb_cli.index import reference as stored
from moverb_cli.index.storage.file import open_index


def built(folder, reference, contigs, *options):
    write_fasta(Path("reference.fa"), reference)
    write_fasta(Path("strain.fa"), {f"contig{number}": contig.text for number, contig in enumerate(contigs)})
    folder.succeed("build reference.fa strain.fa --reference reference -o all.moverb", *options)
    return open_index("all.moverb")


def place_names(index):
    """The sequence and position of each text position."""
    pairs = zip(index.sequence_names(), index.sequence_lengths(), strict=True)
    return [place for name, size in pairs for place in [None, *((name.decode(), i) for i in range(size))]]


def lifted(index, contigs):
    """Each letter of the contigs, as the pair of where it came from and where it lifts."""
    places, targets = place_names(index), {}
    for head, target in index.reference.blocks.tolist():
        step = -1 if head >> 7 & 1 else 1
        for offset in range(head >> 10 & 2**14 - 1):
            targets[places[(head >> 24) + offset]] = (*places[target + step * offset], step)
    return [
        (origin, targets.get((f"contig{number}", position)))
        for number, contig in enumerate(contigs)
        for position, origin in enumerate(contig.origins)
    ]


def wrong_letters(index, contigs):
    return sum(origin != target for origin, target in lifted(index, contigs))


@pytest.mark.parametrize("share", [0, 0.01, 0.05, 0.1])
def test_a_diverged_strain_lifts_to_the_base(folder, seed, share):
    rng = random.Random(seed)
    text = letters(rng, 40_000)
    strain = Strain.of("chr", text).diverged(rng, share, indels=40, longest=30)
    contigs = [strain.cut(0, 35_000), strain.cut(35_000).reversed()]
    # An indel's place is open by a letter or so, and by more beside substitutions.
    assert wrong_letters(built(folder, {"chr": text}, contigs), contigs) <= 40 * (3 + 30 * share)


def test_short_replaced_stretches_leave_no_hole(folder, seed):
    text = letters(random.Random(seed), 12_000)
    changed = list(text)
    for start in range(500, 11_500, 500):
        changed[start : start + 12] = text[start : start + 12].translate(str.maketrans("ACGT", "CATG"))
    write_fasta(Path("reference.fa"), {"chr": text})
    write_fasta(Path("strain.fa"), {"contig": "".join(changed)})
    folder.succeed("build reference.fa strain.fa --reference reference -o all.moverb")
    heads = open_index("all.moverb").reference.blocks["head"]
    is_cut_off = (heads >> 8 & 1 == 0) & (heads >> 10 & 2**14 - 1 > 0)
    assert is_cut_off.sum() == 2  # where the reference starts, and where the strain does


def test_rearranged_drafts_lift_and_novel_sequence_does_not(folder, seed):
    rng = random.Random(seed)
    reference = {"chr": letters(rng, 60_000), "plasmid": letters(rng, 3000)}
    chromosome, plasmid = (Strain.of(*entry).diverged(rng, 0.01) for entry in reference.items())
    part = chromosome.cut
    contigs = [
        part(50_000).then(part(0, 5000)),  # over the origin
        part(5000, 7000).then(part(7000, 7400).reversed(), part(7400, 9000), part(12_000, 14_000)),
        part(14_000, 15_000).then(
            Strain.novel(letters(rng, 15_000)), part(15_000, 16_000), part(9000, 12_000)
        ),
        part(16_000, 17_000).then(
            Strain.novel(letters(rng, 700)), part(17_500, 19_000), part(39_000, 41_000)
        ),
        part(41_000, 41_080).reversed(),
        part(42_000, 43_000).then(plasmid.cut(1000), plasmid.cut(0, 1000)).reversed(),
        Strain.novel(letters(rng, 900)),
        Strain.novel("A"),
    ]
    assert wrong_letters(built(folder, reference, contigs), contigs) <= 120


def test_a_repeat_goes_where_its_flanks_lead_though_another_copy_is_closer(folder, seed):
    rng = random.Random(seed)
    repeat = Strain.novel(letters(rng, 1500))
    copies = [repeat.diverged(rng, 0.02).text for _ in range(5)]
    text = "".join(letters(rng, 1000) + copy for copy in copies) + letters(rng, 1000)
    converted = Strain(text.replace(copies[1], copies[3]), Strain.of("chr", text).origins)
    contigs = [converted, converted.cut(3000, 5400).reversed()]
    assert wrong_letters(built(folder, {"chr": text}, contigs[:1]), contigs[:1]) == 0
    assert wrong_letters(built(folder, {"chr": text}, contigs[1:]), contigs[1:]) == 0


def test_a_second_copy_lifts_only_if_it_is_as_close_as_the_first(folder, seed):
    rng = random.Random(seed)
    text = letters(rng, 20_000)
    whole = Strain.of("chr", text)
    lookalike = Strain.novel(whole.cut(3000, 4000).diverged(rng, 0.05).text)
    contigs = [whole.cut(0, 9000).then(lookalike, whole.cut(9000)), whole.cut(6000, 7000)]
    assert wrong_letters(built(folder, {"chr": text}, contigs), contigs) <= 20


def test_runs_of_n_keep_a_strain_in_line(folder):
    text = letters(random.Random(1), 9000)
    masked = Strain(text[:2000] + "N" * 700 + text[2700:], Strain.of("chr", text).origins)
    assert (
        wrong_letters(built(folder, {"chr": text[:5000] + "NRY" * 9 + text[5027:]}, [masked]), [masked]) == 0
    )


def test_a_thinned_table_and_many_jobs_still_map_and_threads_change_nothing(folder, seed, monkeypatch):
    monkeypatch.setattr(words, "MAX_WORDS", 8000)
    monkeypatch.setattr(mapping, "QUERY_LETTERS", 3000)
    rng = random.Random(seed)
    text = letters(rng, 30_000)
    strain = Strain.of("chr", text).diverged(rng, 0.02)
    contigs = [strain.cut(start, start + 2000) for start in range(0, 30_000, 2000)]
    assert wrong_letters(built(folder, {"chr": text}, contigs, "-t", 1), contigs) <= 15
    alone = Path("all.moverb").read_bytes()
    built(folder, {"chr": text}, contigs, "-t", 3)
    assert Path("all.moverb").read_bytes() == alone


def test_the_repeats_are_the_places_that_share_a_word(folder, seed):
    rng = random.Random(seed)
    repeat = letters(rng, 150)
    other = reverse_complement(Strain.novel(repeat).diverged(rng, 0.03).text)
    reference = {"a": letters(rng, 300) + repeat + "N" * 50 + other, "b": repeat[40:] + letters(rng, 200)}
    index = built(folder, reference, [Strain.novel("ACGT")])
    text = "#" + "#".join(reference.values()) + "#"
    places = defaultdict(list)
    for at in range(len(text) - 19):
        if set(word := text[at : at + 19]) <= set("ACGT"):
            places[word].append((at, 1))
            places[reverse_complement(word)].append((at + 18, -1))
    expected = defaultdict(int)
    for at in range(len(text) - 19):
        for place, step in places[text[at : at + 19]]:
            if (place, step) != (at, 1):
                expected[at // 32, place - step * at, step] += 1
    found = {}
    windows = np.repeat(np.arange(len(text) // 32 + 1), np.diff(index.reference.copy_offsets))
    for window, copy in zip(windows.tolist(), index.reference.copies.tolist(), strict=True):
        step, at = -1 if copy >> 11 & 1 else 1, window * stored.WINDOW + (copy >> 6 & 31)
        found[window, (copy >> 12) - step * at, step] = copy & 63
    assert found == expected and len(found) > 10


def reference_of(path):
    index = open_index(path)
    return (
        index.reference.sequences.tolist(),
        stored.reference_names(index.reference),
        len(index.genomes.names),
    )


def test_a_file_joins_the_collection_unless_a_genome_has_its_sequences(folder):
    write_fasta(Path("other.fa"), {"one": ONE[:700]})
    write_fasta(Path("renamed.fa"), {"II": TWO.lower(), "I": ONE})
    for inputs, expected in {
        "other.fa --reference ref.fa": ([1, 2], [b"one", b"two"], 2),
        "other.fa ref.fa --reference ref.fa": ([1, 2], [b"one", b"two"], 2),
        "other.fa ref.fa --reference renamed.fa": ([2, 1], [b"II", b"I"], 2),
        "renamed.fa ref.fa --reference ref.fa": ([2, 3], [b"one", b"two"], 2),
        "other.fa ref.fa --reference other": ([0], [b"one"], 2),
        "ref.fa --reference ref.fa": ([0, 1], [b"one", b"two"], 1),
        "ref.fa --reference two": ([1], [b"two"], 2),
        "ref.moverb --reference ref.fa": ([0, 1], [b"one", b"two"], 2),
    }.items():
        folder.succeed(f"build {inputs} -o new.moverb")
        assert reference_of("new.moverb") == expected, inputs
        folder.succeed("info new.moverb --verify")


def test_an_input_index_keeps_its_reference_unless_another_is_given(folder):
    write_fasta(Path("other.fa"), {"piece": ONE[:700]})
    write_fasta(Path("third.fa"), {"bit": TWO[:500]})
    folder.succeed("build other.fa ref.fa --reference ref -o old.moverb")
    assert "keeping the reference" in folder.succeed("build third.fa old.moverb -o kept.moverb").messages[0]
    folder.succeed("build third.fa other.fa ref.fa --reference ref -o fresh.moverb")
    assert Path("kept.moverb").read_bytes() == Path("fresh.moverb").read_bytes()
    folder.succeed("build old.moverb --reference other -o changed.moverb")
    assert reference_of("changed.moverb")[:2] == ([0], [b"piece"])
    assert "choose one with --reference" in folder.refuse("build old.moverb changed.moverb -o both.moverb")
    assert "dropping the reference" in folder.succeed("build old.moverb --locate none -o x").messages[0]


def test_build_and_info_say_how_much_lifts(folder):
    write_fasta(Path("far.fa"), {"far": ONE[:300] + letters(random.Random(2), 900)})
    messages = folder.succeed("build ref.fa far.fa --reference ref -o all.moverb").messages
    assert any("warning" in line and "'far' (25%)" in line for line in messages)
    header, *rows = folder.records("info all.moverb --genomes")
    assert header[-1] == "lifted" and [round(float(row[-1]), 2) for row in rows] == [1, 0.25]
    assert json.loads(folder.succeed("info all.moverb --json").output)["reference"]["sequences"] == [
        "one",
        "two",
    ]


def test_extract_writes_the_reference_as_its_file_had_it(folder):
    write_fasta(Path("other.fa"), {"one": ONE[:700]})
    write_fasta(Path("renamed.fa"), {"II": TWO, "one": ONE})
    folder.succeed("build other.fa ref.fa --reference renamed.fa -o x")
    assert "".join(folder.succeed("extract x --reference").output.split()) == f">II{TWO}>one{ONE}"
    assert folder.succeed("extract x --reference II:2-5").output == f">II:2-5\n{TWO[1:5]}\n"
    assert "ref.moverb: the index has no reference" in folder.refuse("extract ref.moverb --reference")


def test_info_lists_the_groups_under_their_count(folder):
    Path("groups").write_text("one,A\n")
    folder.succeed("build ref.fa --reference one --groups groups -o x")
    assert "groups 2 in A 1 without a group 1 reference one" in " ".join(
        folder.succeed("info x").output.split()
    )


def test_a_bad_reference_is_refused(folder):
    Path("empty.fa").touch()
    for options, cause in {
        "--reference twoo": "such as 'two'",
        "--reference ONE": "such as 'one'",
        "--reference empty.fa": "no bases",
        "--reference ref.moverb": "this is an index",
        "--reference one --alphabet protein": "needs DNA",
        "--reference one --locate none": "--locate none",
    }.items():
        assert cause in folder.refuse(f"build ref.fa {options} -o new.moverb")
    assert "ref.fa" in folder.refuse("build ref.moverb --reference ref.fa -o ref.fa")
