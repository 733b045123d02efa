"""Warnings of names that BED does not allow. They are written as they are."""

from moverb_cli.index.catalogue import Sequences
from moverb_cli.jit import Array
from moverb_cli.readers.read_batch import ReadBatch
from moverb_cli.streams.display import quoted

LONGEST_NAME = 255
_COMMENT_MARK = ord("#")


def odd_sequence_name(sequences: Sequences) -> str | None:
    offsets = sequences.name_offsets
    return _warning("sequence", sequences.names, offsets[:-1], offsets[1:] - offsets[:-1])


def odd_pattern_name(patterns: ReadBatch) -> str | None:
    return _warning("pattern", patterns.text, patterns.records["name"], patterns.records["name_length"])


def _warning(kind: str, text: Array, starts: Array, lengths: Array) -> str | None:
    faults = {
        "starts with #, which marks a comment in BED": text[starts] == _COMMENT_MARK,
        f"is longer than BED's limit of {LONGEST_NAME} characters": lengths > LONGEST_NAME,
    }
    for fault, applies in faults.items():
        if applies.any():
            name = text[starts[applies.argmax()] :][: lengths[applies.argmax()]].tobytes()
            return f"the {kind} name {quoted(name)} {fault}; other tools may skip or refuse its lines"
    return None
