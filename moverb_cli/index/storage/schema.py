"""Formats 2 and 3: the name and type that each part of an index has in the file. See docs/index-format.md.

The names on the left belong to the format and must not change. Those on the right belong to the code.
To store another table, give it a Layout, and name it in `_tables` and in `assemble`. It is optional
if `assemble` asks `has` first.
"""

import operator
import os
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from moverb_cli.index.catalogue import (
    GENOME_SECTION_TYPES,
    Sequences,
    SourceFile,
    genome_sections,
    genomes_from_sections,
)
from moverb_cli.index.contents import Circles, FileFacts, Index, ready
from moverb_cli.index.locating.rlzsa import Rlzsa
from moverb_cli.index.locating.snapshots import no_snapshots
from moverb_cli.index.reference import Reference
from moverb_cli.index.tables import MoveTable, PhiTable, SeedTable, SkipTable, SnapshotTable
from moverb_cli.index.text import Text
from moverb_cli.jit import Array

# Format 3 adds circles, the table of genomes and levels. An index without them is format 2, which more
# releases read.
FORMAT_VERSION, PLAIN_VERSION = 3, 2
JUNCTIONS = "junctions."  # starts the name of each section of the circles' own index


class Layout(NamedTuple):
    """How a named tuple of arrays and integers is stored."""

    kind: Any
    sections: Mapping[str, tuple[str, Any]]  # name in the file: field, type of an element
    numbers: Mapping[str, str]  # name in the header: field


SEQUENCES = Layout(
    Sequences,
    {
        "sequences.starts": ("starts", "<i8"),
        "sequences.names": ("names", "u1"),
        "sequences.name_offsets": ("name_offsets", "<i8"),
    },
    {},
)
MOVE = Layout(
    MoveTable,
    {
        "move.rows": ("rows", "<u8"),
        "move.starts": ("starts", "<i8"),
        "move.directory": ("directory", "<u4"),
        "move.ranks": ("ranks", "<u4"),
        "move.super_ranks": ("super_ranks", "<i8"),
        "move.bases": ("bases", "<i8"),
    },
    {
        "move.symbol_bits": "symbol_bits",
        "move.tag_bits": "tag_bits",
        "move.text_length": "text_length",
        "move.forward_rows": "forward_rows",
        "move.directory_shift": "directory_shift",
        "move.block_shift": "block_shift",
    },
)
SKIPS = Layout(
    SkipTable,
    {
        "skips.entries": ("entries", [("landing", "<u8"), ("stretch", "<u8")]),
        "skips.firsts": ("firsts", "<u4"),
    },
    {},
)
SNAPSHOTS = Layout(
    SnapshotTable,
    {"snapshots.firsts": ("firsts", "<u4"), "snapshots.values": ("values", "u1")},
    {"snapshots.value_bits": "value_bits"},
)
SEEDS = Layout(
    SeedTable,
    {"seeds.entries": ("entries", "u1"), "seeds.level_starts": ("level_starts", "<i8")},
    {
        "seeds.length": "length",
        "seeds.radix": "radix",
        "seeds.offset_bits": "offset_bits",
        "seeds.place_bits": "address_bits",
        "seeds.width_bits": "width_bits",
        "seeds.extra_bits": "extra_bits",
    },
)
PHI = Layout(
    PhiTable,
    {"phi.rows": ("rows", "<u8"), "phi.bases": ("bases", "<u4"), "phi.samples": ("samples", "u1")},
    {"phi.sample_bits": "sample_bits"},
)
RLZSA = Layout(
    Rlzsa,
    {
        "rlzsa.reference": ("reference", "<u4"),
        "rlzsa.reference_high": ("reference_high", "u1"),
        "rlzsa.phrases": ("phrases", [("last", "<u2"), ("source", "<u4"), ("shift", "<u4")]),
        "rlzsa.shift_high": ("shift_high", "u1"),
        "rlzsa.directory": ("directory", "<u4"),
    },
    {"rlzsa.directory_shift": "directory_shift"},
)
TEXT = Layout(
    Text,
    {
        "text.dictionary": ("dictionary", "u1"),
        "text.phrases": ("phrases", "u1"),
        "text.literals": ("literals", "u1"),
        "text.directory": ("directory", "<u4"),
    },
    {
        "text.literal_bits": "literal_bits",
        "text.source_bits": "source_bits",
        "text.directory_shift": "directory_shift",
    },
)
REFERENCE = Layout(
    Reference,
    {
        "reference.sequences": ("sequences", "<i4"),
        "reference.names": ("names", "u1"),
        "reference.blocks": ("blocks", [("head", "<i8"), ("target_low", "<u4")]),
        "reference.directory": ("directory", "<u4"),
        "reference.copies": ("copies", "<i8"),
        "reference.copy_offsets": ("copy_offsets", "<u4"),
    },
    {"reference.directory_shift": "directory_shift"},
)
LAYOUTS = REFERENCE, SEQUENCES, MOVE, SKIPS, SNAPSHOTS, SEEDS, PHI, RLZSA, TEXT
LOCATORS = {"move": PHI, "rlzsa": RLZSA, "none": None}
SECTION_TYPES: dict[str, Any] = {
    "letters": "u1",
    **GENOME_SECTION_TYPES,
    **{name: dtype for layout in LAYOUTS for name, (_, dtype) in layout.sections.items()},
}
FORMAT_3_TYPES = {
    **SECTION_TYPES,
    "circles.sequences": "<i4",
    **{JUNCTIONS + name: dtype for name, dtype in SECTION_TYPES.items()},
}
MATRICES = "move.ranks", "move.super_ranks", "move.bases"  # all other sections have one dimension


class Stored(NamedTuple):
    """The contents of a file of any format. Missing or malformed ones raise Python's usual errors."""

    version: int
    header: Mapping[str, Any]
    arrays: Mapping[str, Array]

    def number(self, name: str) -> int:
        return operator.index(self.header["numbers"][name])

    def has(self, layout: Layout) -> bool:
        return any(name in self.arrays for name in layout.sections)

    def table(self, layout: Layout) -> Any:
        return layout.kind(
            **{field: self.arrays[name] for name, (field, _) in layout.sections.items()},
            **{field: self.number(name) for name, field in layout.numbers.items()},
        )

    def runs(self) -> tuple[int, int]:
        forward, reverse = map(operator.index, self.header["runs"])
        return forward, reverse

    def sources(self) -> list[SourceFile]:
        return [SourceFile(os.fspath(path), operator.index(count)) for path, count in self.header["sources"]]

    def facts(self) -> FileFacts:
        sizes: Counter[str] = Counter()
        for name, array in self.arrays.items():
            sizes["junctions" if name.startswith(JUNCTIONS) else name] += array.nbytes
        return FileFacts(self.version, sizes)


def _tables(index: Index) -> list[tuple[Layout, Any]]:
    tables = [
        (SEQUENCES, index.sequences),
        (MOVE, index.move),
        (SKIPS, index.skips),
        (SNAPSHOTS, index.snapshots if index.snapshots.value_bits else None),
        (SEEDS, index.seeds),
        (LOCATORS[index.locate], index.locator),
        (TEXT, index.text),
        (REFERENCE, index.reference),
    ]
    return [(layout, table) for layout, table in tables if layout and table is not None]


def disassemble(index: Index) -> Stored:
    arrays = {"letters": index.letters, **genome_sections(index.genomes)}
    numbers: dict[str, int] = {}
    for layout, table in _tables(index):
        arrays |= {name: getattr(table, field) for name, (field, _) in layout.sections.items()}
        numbers |= {name: int(getattr(table, field)) for name, field in layout.numbers.items()}
    header: dict[str, Any] = {
        "alphabet": index.alphabet,
        "locate": index.locate,
        "runs": index.runs,
        "sources": [(source.path, source.sequences) for source in index.sources],
        "numbers": numbers,
    }
    if index.circles:
        junctions = disassemble(index.circles.junctions)
        header["junctions"], numbers["circles.reach"] = junctions.header, index.circles.reach
        arrays["circles.sequences"] = index.circles.sequences
        arrays |= {JUNCTIONS + name: array for name, array in junctions.arrays.items()}
    is_plain = not (index.circles or index.genomes.moved_from or index.genomes.levels)
    return Stored(PLAIN_VERSION if is_plain else FORMAT_VERSION, header, arrays)


def _circles(stored: Stored) -> Circles:
    own = {name.removeprefix(JUNCTIONS): a for name, a in stored.arrays.items() if name.startswith(JUNCTIONS)}
    junctions = assemble(Stored(stored.version, stored.header["junctions"], own))
    return Circles(stored.arrays["circles.sequences"], stored.number("circles.reach"), junctions)


def assemble(stored: Stored) -> Index:
    locator = LOCATORS[stored.header["locate"]]
    return Index(
        alphabet=stored.header["alphabet"],
        locate=stored.header["locate"],
        letters=stored.arrays["letters"],
        sequences=stored.table(SEQUENCES),
        sources=stored.sources(),
        genomes=genomes_from_sections(stored.arrays),
        runs=stored.runs(),
        move=stored.table(MOVE),
        skips=stored.table(SKIPS),
        snapshots=stored.table(SNAPSHOTS) if stored.has(SNAPSHOTS) else no_snapshots(),
        deferred_seeds=ready(stored.table(SEEDS)),
        deferred_locator=ready(stored.table(locator) if locator else None),
        deferred_text=ready(stored.table(TEXT)),
        reference=stored.table(REFERENCE) if stored.has(REFERENCE) else None,
        circles=_circles(stored) if "junctions" in stored.header else None,
        file=stored.facts(),
    )
