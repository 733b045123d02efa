"""The fast path that codes DNA, against the table."""

import numpy as np

from moverb_cli.readers.read_batch import READ, ReadBatch
from moverb_cli.search.patterns import CODE_PADDING, COMPLEMENT, Patterns, code_table, encode


def test_vectors_give_the_codes_of_the_table(seed):
    rng = np.random.default_rng(seed)
    records = np.zeros(70, READ)
    records["length"] = np.arange(70)
    records["sequence"] = np.cumsum(records["length"]) - records["length"]
    text = np.where(rng.random(2500) < 0.8, rng.choice(list(b"ACGT"), 2500), rng.integers(256, size=2500))
    table = code_table(np.frombuffer(b"$#ACGTN", np.uint8), 4)

    def coded(is_fast):
        patterns = Patterns(np.zeros(6000 + CODE_PADDING, np.uint16), np.zeros(141, np.int64), 2, 3, 0, 0)
        reads, tables = ReadBatch(text.astype(np.uint8), records), np.array([table, table[COMPLEMENT]])
        encode(reads, tables, is_fast, patterns, np.zeros(70, np.bool_))
        return patterns.codes.tolist()

    assert coded(True) == coded(False)
