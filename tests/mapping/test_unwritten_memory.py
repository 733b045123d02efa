"""No stage reads memory that none has written: what fresh and reused buffers hold never shows."""

import random
import weakref
from collections import Counter
from contextlib import contextmanager

import numpy as np
import pytest
from brute_force import reverse_complement
from cli import build, output_of, write_fastq
from generators import awkward_collection, letters, mutate
from retuning import tune

from moverb_cli.index.contents import Index
from moverb_cli.mapping.pairing.by_join import ByJoin
from moverb_cli.mapping.pairing.by_sets import BySets
from moverb_cli.pipeline import threads
from moverb_cli.pipeline.workers import SearchWorker
from moverb_cli.sets.member_sets import MemberSets

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCA"


def arrays_within(value, seen):
    """But for those of the index and of the cache of sets, which outlive a batch."""
    if id(value) in seen or isinstance(value, Index | MemberSets):
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray):
        yield value if value.base is None else value.base
    elif isinstance(value, tuple | list) or type(value).__module__.startswith("moverb_cli"):
        for part in value if isinstance(value, tuple | list) else vars(value).values():
            yield from arrays_within(part, seen)


@contextmanager
def buffers_filled_with(byte):
    """When they are made, and again before each batch. It yields the bytes that each batch reused."""
    empty, process, made, reused = np.empty, SearchWorker.process, weakref.WeakValueDictionary(), []

    def fill(array):
        array.reshape(-1).view(np.uint8)[:] = byte
        return array.nbytes

    def filled(*arguments, **keywords):
        array = empty(*arguments, **keywords)
        if not array.dtype.hasobject:
            fill(made.setdefault(id(array), array))
        return array

    def refilling(worker, batch):
        reused.append(sum(fill(array) for array in arrays_within(worker, {}) if id(array) in made))
        return process(worker, batch)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(np, "empty", filled)
        patch.setattr(SearchWorker, "process", refilling)
        patch.setattr(threads, "LARGEST_BATCH", 40)
        yield reused


def rough_sample(folder, rng, copies, *build_options):
    """An index with repeats, and interleaved pairs with adapters and up to 25 errors."""
    sequences, repeat = awkward_collection(rng, 3), letters(rng, 200)
    sequences["reference"] = repeat + sequences["relative0"] + mutate(rng, repeat, 2) + letters(rng, 200)
    sequences["island"] = sequences["relative2"][:300] + letters(rng, 300) + repeat
    sequences |= {f"copy{number}": mutate(rng, sequences["relative1"], 1) for number in range(copies)}
    reads = {}
    for number in range(160):
        genome = sequences[rng.choice(["reference", "island", "copy0"])]
        fragment = (genome + genome)[rng.randrange(len(genome)) :][:300]
        for mate, end in enumerate((fragment, reverse_complement(fragment)), 1):
            reads[f"p{number}/{mate}"] = mutate(rng, (end + ADAPTER)[:90], rng.choice([0, 0, 2, 9, 25]))
    index = build(folder, sequences, "--reference", "reference", *build_options)
    return index, write_fastq(folder / "r.fq", reads)


def check_with_filled_buffers(folder, files, command, name="output"):
    verb, *options = command.split()
    outputs = []
    for byte in (0x5A, 0xFF):  # large and positive, and -1, which many fields take for "none"
        with buffers_filled_with(byte) as reused:
            outputs.append(output_of(folder, verb, *files, *options, "-t", 1, name=name))
        assert len(reused) > 3 and reused[-1] > reused[0], command
    assert outputs[0] == outputs[1], command
    assert outputs[0].count("\n") > {"consensus": 10, "abundance": 1}.get(verb, 40), command
    return outputs[0]


@pytest.mark.parametrize("copies", [3, 300])
def test_every_mode_ignores_what_its_buffers_hold(tmp_path, monkeypatch, seed, copies):
    files, served = rough_sample(tmp_path, random.Random(f"{seed} {copies}"), copies), Counter()
    for path in (BySets, ByJoin):

        def counting(pairer, *arguments, count=path.count):
            served[type(pairer)] += (flags := count(pairer, *arguments)).sum()
            return flags

        monkeypatch.setattr(path, "count", counting)
    tune(monkeypatch, fewest_joined=20, fewest_for_sets=200)
    commands = [
        f"align {mode} {options}"
        for mode in ("", "--local", "--lift")
        for options in ("", "--interleaved", "--interleaved --strata 2 --max-hits 9 --xa 2")
    ]
    commands += [
        f"align {mode} {lift}" for mode in ("--split --interleaved", "--long") for lift in ("", "--lift")
    ]
    for command in [
        *commands,
        "assign --long",
        "consensus --interleaved --min-depth 1",
        "abundance --interleaved",
        "count -k 2",
        "locate -k 1 --max-hits 3",
        "assign --interleaved",
    ]:
        verb, *options = command.split()
        plain = output_of(tmp_path, verb, *files, *options)
        assert check_with_filled_buffers(tmp_path, files, command) == plain, command
    assert copies < 200 or served[BySets] > 0 < served[ByJoin]


def test_circles_primers_and_each_format_do_too(tmp_path, seed):
    files = rough_sample(tmp_path, random.Random(seed), 3, "--circular")
    (bed := tmp_path / "primer.bed").write_text(
        "".join(
            f"reference\t{at}\t{at + 20}\ta_{number}_{side}\t1\t{strand}\n"
            for number in range(1, 5)
            for at, side, strand in ((150 * number, "LEFT", "+"), (150 * number + 280, "RIGHT", "-"))
        )
    )
    for command in ("locate -k 2", "count -k 2", f"align --lift --interleaved --primers {bed}"):
        check_with_filled_buffers(tmp_path, files, command)
    for name in ("out.bam", "out.paf"):
        check_with_filled_buffers(tmp_path, files, "align --lift --split", name)
