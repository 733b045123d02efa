"""The index of the circles' junctions. index/circles defines the terms."""

from dataclasses import replace

import numpy as np

from moverb_cli.construct.builder import BuildSettings, build_index
from moverb_cli.construct.collection.collection import joined_chunks
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index.arrays import frozen
from moverb_cli.index.catalogue import catalogue_of
from moverb_cli.index.circles import REACH, junction_of
from moverb_cli.index.contents import Circles, Index
from moverb_cli.jit import Array
from moverb_cli.readers.genomes.fasta import SequenceChunk
from moverb_cli.readers.genomes.genome_names import GenomeFile, Rule


def with_circles(index: Index, circular: Array, workspace: Workspace) -> Index:
    """`circular` has the numbers of the sequences that are, in ascending order."""
    if not len(circular):
        return index
    start = np.zeros(1, np.int64)
    chunks = (SequenceChunk(junction_of(index, sequence, REACH), start) for sequence in circular)
    names = catalogue_of([GenomeFile("junctions", Rule.FILE, [b"%d" % sequence for sequence in circular])])
    # Even to count, the hits in a junction are located, since only those over the origin are new.
    settings = BuildSettings(index.alphabet, "move" if index.locate == "none" else index.locate)
    junctions = build_index(joined_chunks(chunks), lambda: names, settings, workspace)
    return replace(index, circles=Circles(frozen(circular.astype(np.int32)), REACH, junctions))
