"""The assays of a primer file: the rows of a table, a scheme's amplicons, or oligos that their names pair."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple, TypeVar

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import Row, read_lines, split_rows
from moverb_cli.readers.patterns.oligo_names import FORWARD, REVERSE, OligoName, parse_name
from moverb_cli.readers.patterns.oligos import Assay, Oligo, oligos_of, read_fasta_oligos, read_table
from moverb_cli.readers.patterns.primer_bed import (
    Amplicon,
    LettersAt,
    amplicons_of,
    is_primer_bed,
    letters_of,
    primers_in,
)
from moverb_cli.readers.reads.batches import Say
from moverb_cli.streams.display import input_label, quoted

Read = TypeVar("Read")


class _NamedOligo(NamedTuple):
    name: OligoName
    letters: bytes


def read_assays(path: str, letters_at: LettersAt, warn: Say) -> list[Assay]:
    """`letters_at` serves a scheme that has only positions."""
    label, lines = input_label(path), read_lines(path, "a table of primers or FASTA")
    if _is_fasta(lines):
        assays = _paired(read_fasta_oligos(lines, label), label)
    else:
        rows = split_rows(lines, label)
        assays = _as_scheme_or_table(
            rows, lambda: _scheme_assays(rows, label, letters_at), lambda: _table_assays(rows, label, warn)
        )
    name, uses = Counter(assay.name for assay in assays).most_common(1)[0]
    if uses > 1:
        raise MoverbError(f"{label}: {uses} assays are named {quoted(name)}; give each a name of its own")
    return assays


def read_scheme(path: str, warn: Say) -> tuple[list[Amplicon], list[Assay]]:
    """The amplicons of a file that has positions, or else the assays of one that has only letters."""
    label, lines = input_label(path), read_lines(path, "a primer scheme")
    if _is_fasta(lines):
        return [], _paired(read_fasta_oligos(lines, label), label)
    rows = split_rows(lines, label)
    return _as_scheme_or_table(
        rows,
        lambda: (amplicons_of(primers_in(rows, label)), []),
        lambda: ([], _table_assays(rows, label, warn)),
    )


def _is_fasta(lines: Sequence[str]) -> bool:
    return next((line for line in map(str.strip, lines) if line[:1] not in ("", ";")), "").startswith(">")


def table_oligos(lines: Sequence[str], label: str, letters_at: LettersAt, warn: Say) -> list[Oligo]:
    """Each oligo of a table or a scheme by itself, with no need of a partner."""
    rows = split_rows(lines, label)
    return _as_scheme_or_table(
        rows,
        lambda: [
            Oligo(primer.full_name, letters_of(primer, letters_at)) for primer in primers_in(rows, label)
        ],
        lambda: oligos_of(read_table(rows, label, warn)),
    )


def _as_scheme_or_table(
    rows: Sequence[Row], as_scheme: Callable[[], Read], as_table: Callable[[], Read]
) -> Read:
    """Rows with letters that break the rules of primer.bed may still be a good table."""
    if not is_primer_bed(rows):
        return as_table()
    try:
        return as_scheme()
    except MoverbError:
        with suppress(MoverbError):
            return as_table()
        raise


def _table_assays(rows: Sequence[Row], label: str, warn: Say) -> list[Assay]:
    assays = read_table(rows, label, warn)
    return _paired(oligos_of(assays), label) if len(assays[0].oligos) == 1 else assays


def _scheme_assays(rows: Sequence[Row], label: str, letters_at: LettersAt) -> list[Assay]:
    assays: list[Assay] = []
    for name, primers in amplicons_of(primers_in(rows, label)):
        oligos = [_NamedOligo(primer.name, letters_of(primer, letters_at)) for primer in primers]
        assays += _assays_of(name, oligos, label)
    return assays


def _paired(oligos: Sequence[Oligo], label: str) -> list[Assay]:
    """By the names' first words, or else by all of them: in `mecR forward`, the R is the gene's."""
    try:
        return _paired_by(oligos, label, first_words=True)
    except MoverbError:
        with suppress(MoverbError):
            return _paired_by(oligos, label, first_words=False)
        raise


def _paired_by(oligos: Sequence[Oligo], label: str, first_words: bool) -> list[Assay]:
    members: dict[bytes, list[_NamedOligo]] = {}
    for header, letters in oligos:
        if not (name := (first_words and parse_name(b"".join(header.split()[:1]))) or parse_name(header)):
            raise MoverbError(
                f"{label}: the name {quoted(header)} does not tell a forward primer from a reverse one; "
                "end names in _F and _R, or give a table of name, forward and reverse"
            )
        members.setdefault(name.assay, []).append(_NamedOligo(name, letters))
    if len(members) == len(oligos) == 2:  # as 27F and 1492R
        pair = sorted((group[0] for group in members.values()), key=lambda member: member.name.role)
        if [member.name.role for member in pair] == [FORWARD, REVERSE]:
            members = {pair[0].name.text + b"-" + pair[1].name.text: pair}
    return [assay for name, group in members.items() for assay in _assays_of(name or b"assay", group, label)]


def _assays_of(name: bytes, members: list[_NamedOligo], label: str) -> Iterator[Assay]:
    """F1 goes with R1 and F2 with R2. Other alternatives give an assay for each combination."""
    roles = [[member for member in members if member.name.role == role] for role in range(3)]
    if not (roles[0] and roles[1]):
        raise MoverbError(
            f"{label}: {quoted(members[0].name.text)} has no {'reverse' if roles[0] else 'forward'} primer; "
            "give both the same name, with the endings _F and _R"
        )
    numbers = [{member.name.number for member in role} for role in roles]
    for oligos in product(*filter(None, roles)):
        names = [oligo.name for oligo in oligos]
        if len({own.number for own in names if numbers[own.role] == numbers[FORWARD]}) == 1:
            marks = [_mark(own, roles[own.role]) for own in names if len(roles[own.role]) > 1]
            yield Assay(b"_".join([name, *marks]), tuple(oligo.letters for oligo in oligos))


def _mark(name: OligoName, alternatives: Sequence[_NamedOligo]) -> bytes:
    """What tells an oligo from the others of its role: its ending, or all of it if only the prefix does."""
    if sum((other.name.number, other.name.tag) == (name.number, name.tag) for other in alternatives) > 1:
        return name.text
    return b"FRP"[name.role :][:1] + name.number + name.tag
