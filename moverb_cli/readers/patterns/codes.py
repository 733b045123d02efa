"""IUPAC codes in a batch of DNA patterns."""

import numpy as np

from moverb_cli.jit import Array, kernel
from moverb_cli.readers.letters import N
from moverb_cli.readers.patterns.oligos import CODES
from moverb_cli.readers.read_batch import ReadBatch

INOSINE = ord("I")
_IS_CODE = np.isin(np.arange(256), [*CODES.encode(), INOSINE])


@kernel
def _mark(text: Array, records: Array, has_code: Array) -> None:
    """Set `has_code` for each record with a code, and write N over inosine in `text`."""
    for index in range(len(records)):
        start = records[index].sequence
        for position in range(start, start + records[index].length):
            if _IS_CODE[text[position]]:
                has_code[index] = True
                text[position] = N if text[position] == INOSINE else text[position]


def settle_codes(patterns: ReadBatch) -> Array:
    """Turn inosine into N, and return the records that have a code."""
    has_code = np.zeros(len(patterns.records), np.bool_)
    _mark(patterns.text, patterns.records, has_code)
    return patterns.records[has_code]
