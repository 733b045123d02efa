"""The versions of a binding site, drawn under its oligo.

GATTRCA-GATTACA     the oligo, with - where some version has a letter more
.......-.......     a match
..C....-....-..     another base, and one that the genome lacks
.......T.......     a letter more
"""

from collections.abc import Iterator, Sequence

from moverb_cli.analysis.pcr.drawing import Drawing
from moverb_cli.analysis.pcr.versions import Versions
from moverb_cli.readers.patterns.oligos import Assay

HEADER = b"assay\toligo\tsite\tgenomes\terrors\n"
_ROLES = (b"forward", b"reverse", b"probe")


def _in_columns(drawing: Drawing, widths: Sequence[int]) -> bytes:
    parts = zip(drawing.extras, widths, [*drawing.cells, b""], strict=True)
    return b"".join(extra.ljust(width, b"-") + cell for extra, width, cell in parts)


def variant_lines(assay: Assay, oligo_versions: Sequence[Versions]) -> Iterator[bytes]:
    for role, oligo, versions in zip(_ROLES, assay.oligos, oligo_versions, strict=False):
        title = Drawing(tuple(bytes([code]) for code in oligo), (b"",) * (len(oligo) + 1))
        extras = zip(*(drawing.extras for drawing in [title, *versions.found]), strict=True)
        widths = [max(map(len, column)) for column in extras]
        rows = [_in_columns(title, widths) + b"\t*\t*"]
        for drawing, genomes in versions.found.items():
            rows.append(b"%b\t%d\t%d" % (_in_columns(drawing, widths), genomes, drawing.errors))
        rest = {b"unknown": versions.hidden, b"none": versions.missing}
        rows += [b"%b\t%d\t*" % (word, count) for word, count in rest.items() if count]
        yield b"".join(b"%b\t%b\t%b\n" % (assay.name, role, row) for row in rows)
