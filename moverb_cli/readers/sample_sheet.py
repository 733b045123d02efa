"""Sample sheets as nf-core's pipelines take them: the columns sample, fastq_1 and fastq_2."""

import os
import re
from itertools import dropwhile

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import (
    as_bytes,
    cell_of,
    listed_path,
    over_its_columns,
    read_lines,
    split_rows,
    warn_of_surplus,
)
from moverb_cli.readers.reads.batches import Say, once
from moverb_cli.streams.display import input_label, quoted

_COLUMNS = "sample", "fastq_1", "fastq_2"
_READS_FILE = re.compile(r"(?i)\.(f(ast)?[aq]|[bs]am|cram)(\.(b?gz|bz2|xz|zst))?$")


def read_sample_sheet(path: str, warn: Say) -> dict[str, list[tuple[str, str]]]:
    """Each sample's files of reads and of mates, of which the second may be "". Its rows are its lanes."""
    label, samples = input_label(path), dict[str, list[tuple[str, str]]]()
    rows = split_rows(read_lines(path, "a sample sheet"), label)
    comments = [row for row in rows if row.cells[0].startswith("#")]
    if lines := [str(row.line) for row in comments if any(map(_READS_FILE.search, row.cells[1:]))]:
        warn(f"{label}, line {', '.join(lines)}: a row that starts with # is left out, with its reads")
    rows = [row for row in rows if not row.cells[0].startswith("#")]
    rows = list(dropwhile(lambda row: not {*_COLUMNS[:2]} <= {*map(str.lower, row.cells)}, rows))
    if not rows:
        raise MoverbError(f"{label}: not a sample sheet; head its columns {','.join(_COLUMNS)}")
    heading, *body = rows
    # Numbered samples with a column of reads too many would pass for R's row numbers.
    if not any(_READS_FILE.search(cell_of(row, 1)) for row in body):
        heading = over_its_columns(heading, body)
    headings = [cell.lower() for cell in heading.cells]
    warn_of_folder, warn_of_sharing, owners = once(warn), once(warn), dict[str, str]()
    for row in body:
        sample, reads, mates = (
            os.fsdecode(as_bytes(cell_of(row, headings.index(each)))) if each in headings else ""
            for each in _COLUMNS
        )
        if not sample or re.search(r"[\0-\x1f]", sample + reads + mates):
            raise MoverbError(
                f"{label}, line {row.line}: give each row a sample's name, and no control characters"
            )
        lane = listed_path(reads, path, warn_of_folder), listed_path(mates, path, warn_of_folder)
        samples.setdefault(sample, []).append(lane)
        for file in filter(os.path.isfile, lane):
            if (owner := owners.setdefault(os.path.realpath(file), sample)) != sample:
                warn_of_sharing(
                    f"{label}, line {row.line}: {input_label(file)} is listed under both {owner} and {sample}"
                )
    if not samples:
        raise MoverbError(f"{label}: there are no samples; give a row for each")
    warn_of_surplus(heading, body, label, warn)
    used = [headings.index(each) for each in _COLUMNS if each in headings]
    for column, title in enumerate(heading.cells):
        if column not in used and any(_READS_FILE.search(cell_of(row, column)) for row in body):
            warn(
                f"{label}: column {column + 1}, {quoted(as_bytes(title))}, is ignored, but seems to name "
                "files of reads; head the mates fastq_2, and give each lane a row"
            )
    return samples
