"""What `moverb info` says about an index."""

import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from moverb_cli.index.catalogue import genome_lengths, grouping, source_numbers
from moverb_cli.index.contents import Index
from moverb_cli.index.reference import lifted_shares, reference_names
from moverb_cli.streams.display import shown

Facts = dict[str, Any]
FEW_SEQUENCES, FIRST_SEQUENCES, LARGEST_GROUPS = 12, 3, 5  # what fits a screen


def _figures(index: Index) -> Facts:
    n = index.move.text_length
    assert index.file
    sizes = dict(index.file.section_bytes)
    return {
        "format": index.file.version,
        "alphabet": index.alphabet,
        "locate": index.locate,
        "letters": n - 1 - len(index.sequences.starts),
        "n": n,
        "r": index.runs[0],
        "r_reverse": index.runs[1],
        "n_over_r": round(n / index.runs[0], 2),
        "seed_length": index.seeds.length,
        "bytes": sum(sizes.values()),
        "parts": sizes,
    }


def _sequences(index: Index, **more_columns: Iterable[str]) -> Iterator[Facts]:
    columns: dict[str, Iterable[object]] = {
        "name": map(os.fsdecode, index.sequence_names()),
        "length": index.sequence_lengths().tolist(),
        "source": (source.path for source in index.sources for _ in range(source.sequences)),
        **more_columns,
    }
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def _topologies(index: Index) -> Iterator[str]:
    return ("circular" if length else "linear" for length in index.circle_lengths)


def _genomes(index: Index) -> Iterator[Facts]:
    genomes = index.genomes
    _, firsts, counts = np.unique(genomes.of_sequence, return_index=True, return_counts=True)
    lengths, sources = genome_lengths(index.sequences, genomes), source_numbers(index.sources)[firsts]
    shares = index.reference and lifted_shares(index.reference, index.sequences, genomes)
    for number, name in enumerate(genomes.names):
        yield {
            "name": os.fsdecode(name),
            "group": os.fsdecode(genomes.groups[number] or name),
            "sequences": int(counts[number]),
            "length": int(lengths[number]),
            "source": index.sources[sources[number]].path,
        } | ({} if shares is None else {"lifted": round(float(shares[number]), 4)})


def _reference(index: Index) -> Facts | None:
    if index.reference is None:
        return None
    genome = index.genomes.names[index.genomes.of_sequence[index.reference.sequences[0]]]
    return {"genome": os.fsdecode(genome), "sequences": [*map(os.fsdecode, reference_names(index.reference))]}


def _groups(index: Index) -> list[Facts]:
    groups = grouping(index.genomes, "group")
    sizes = zip(groups.names, np.bincount(groups.of_genome).tolist(), strict=True)
    return [{"name": os.fsdecode(name), "genomes": size} for name, size in sizes]


def _table(rows: Iterable[Facts]) -> Iterator[str]:
    for number, row in enumerate(rows):
        if number == 0:
            yield "\t".join(row) + "\n"
        yield "\t".join(shown(str(value)) for value in row.values()) + "\n"


def as_json(index: Index) -> str:
    sequences = list(_sequences(index, topology=_topologies(index)))
    lists = {"sequences": sequences, "genomes": list(_genomes(index)), "groups": _groups(index)}
    return json.dumps(_figures(index) | lists | {"reference": _reference(index)}) + "\n"


def genome_table(index: Index) -> str:
    return "".join(_table(_genomes(index)))


def sequence_table(index: Index) -> str:
    genomes = (os.fsdecode(index.genomes.names[number]) for number in index.genomes.of_sequence.tolist())
    return "".join(_table(_sequences(index, genome=genomes, topology=_topologies(index))))


def _genome_figures(index: Index) -> Facts:
    lengths = genome_lengths(index.sequences, index.genomes)
    figures = {
        "genomes": f"{len(lengths):,}",
        "genome length": "-".join(f"{length:,}" for length in sorted({lengths.min(), lengths.max()})),
        "groups": f"{len(grouping(index.genomes, 'group').names):,}",
    }
    if sizes := Counter(filter(None, index.genomes.groups)):
        figures |= {f"  in {shown(group)}": f"{size:,}" for group, size in sizes.most_common(LARGEST_GROUPS)}
        figures["  without a group"] = f"{len(lengths) - sizes.total():,}"
    if reference := _reference(index):
        figures["reference"] = shown(reference["genome"])
    if index.circles:
        figures["circular sequences"] = f"{len(index.circles.sequences):,}"
    return figures


def overview(index: Index) -> str:
    facts, count = _figures(index), len(index.genomes.of_sequence)
    figures = {
        "format": facts["format"],
        "alphabet": facts["alphabet"],
        "locate": facts["locate"],
        "sequences": f"{count:,}",
        "letters": f"{facts['letters']:,}",
        "n (text length)": f"{facts['n']:,}",
        "r (BWT runs)": f"{facts['r']:,}",
        "r of the reverse": f"{facts['r_reverse']:,}",
        "n/r": f"{facts['n_over_r']:,.2f}",
        "seed length": facts["seed_length"],
        "bytes": f"{facts['bytes']:,}",
    }
    sizes = {"part": "bytes"} | {name: f"{size:,}" for name, size in facts["parts"].items()}
    lines = []
    for block in (figures | _genome_figures(index), sizes):
        lines += [f"{label:<22} {figure:>19}\n" for label, figure in block.items()] + ["\n"]
    listed = count if count <= FEW_SEQUENCES else FIRST_SEQUENCES
    lines += _table(islice(_sequences(index), listed))
    if listed < count:
        lines.append(f"and {count - listed:,} more, which --sequences lists\n")
    return "".join(lines)
