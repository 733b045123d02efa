"""Sample sheets as nf-core's pipelines take them: the columns sample, fastq_1 and fastq_2."""

import os
import re

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import as_bytes, cell_of, read_lines, split_rows
from moverb_cli.streams.display import input_label

_COLUMNS = "sample", "fastq_1", "fastq_2"


def read_sample_sheet(path: str) -> dict[str, list[tuple[str, str]]]:
    """Each sample's files of reads and of mates, of which the second may be "". Its rows are its lanes.

    A path that leads nowhere from the working folder is taken to start at the sheet's.
    """
    label, samples = input_label(path), dict[str, list[tuple[str, str]]]()
    rows = [
        row
        for row in split_rows(read_lines(path, "a sample sheet"), label)
        if not row.cells[0].startswith("#")
    ]
    headings = [cell.lower() for cell in rows[0].cells] if rows else []
    if not {*_COLUMNS[:2]} <= {*headings}:
        raise MoverbError(f"{label}: not a sample sheet; head its columns {','.join(_COLUMNS)}")

    def found(name: str) -> str:
        beside = os.path.join(os.path.dirname(path), name)
        return beside if name and not os.path.lexists(name) and os.path.lexists(beside) else name

    for row in rows[1:]:
        sample, reads, mates = (
            os.fsdecode(as_bytes(cell_of(row, headings.index(each)))) if each in headings else ""
            for each in _COLUMNS
        )
        if not sample or re.search(r"[\0-\x1f]", sample + reads + mates):
            raise MoverbError(
                f"{label}, line {row.line}: give each row a sample's name, and no control characters"
            )
        samples.setdefault(sample, []).append((found(reads), found(mates)))
    if not samples:
        raise MoverbError(f"{label}: there are no samples; give a row for each")
    return samples
