"""The assays of a primer file: the rows of a table, or oligos that their names pair."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.readers.delimited import read_lines
from moverb_cli.readers.patterns.oligos import Assay, Oligo, oligos_of, read_fasta_oligos, read_table
from moverb_cli.streams.display import input_label, quoted

_ROLES = (
    rb"forward|fwd|for|fw|fp|left|sense|f|l",
    rb"reverse|rev|rv|rp|right|anti-?sense|r",
    rb"probe|prb|pr|p",
)
# assay_F, assay-rev, 515F, mecAFwd, assay_F2, assay_LEFT_alt1
_ROLE_NAME = re.compile(
    rb"(?P<assay>.*?)(?:^|[-_.:/| ]+|(?<=\d)|(?=[A-Z][a-z]*\d*$))"
    rb"(?i:(?:(%b)|(%b)|(%b))(?:[-_ ]?primer)?(?P<number>\d*)(?P<tag>[-_.]?alt\w*|[-_.]v?\d+)?)" % _ROLES
)


class _NamedOligo(NamedTuple):
    name: bytes
    letters: bytes
    role: int  # forward, reverse or probe
    number: bytes  # the 2 of F2
    tag: bytes  # the alt1 of LEFT_alt1


def read_assays(path: str) -> list[Assay]:
    label, lines = input_label(path), read_lines(path, "a table of primers or FASTA")
    first = next((line for line in map(str.strip, lines) if line[:1] not in ("", ";")), "")
    if first.startswith(">"):
        assays = _paired(read_fasta_oligos(lines, label), label)
    elif len((assays := read_table(lines, label))[0].oligos) == 1:
        assays = _paired(oligos_of(assays), label)
    name, uses = Counter(assay.name for assay in assays).most_common(1)[0]
    if uses > 1:
        raise MoverbError(f"{label}: {uses} assays are named {quoted(name)}; give each a name of its own")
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
        name = b"".join(header.split()[:1])
        if not (match := (first_words and _ROLE_NAME.fullmatch(name)) or _ROLE_NAME.fullmatch(header)):
            raise MoverbError(
                f"{label}: the name {quoted(header)} does not tell a forward primer from a reverse one; "
                "end names in _F and _R, or give a table of name, forward and reverse"
            )
        role = next(role for role in range(3) if match[2 + role])
        member = _NamedOligo(name, letters, role, match["number"], (match["tag"] or b"").lstrip(b"-_."))
        members.setdefault(match["assay"], []).append(member)
    if len(members) == len(oligos) == 2:  # as 27F and 1492R
        pair = sorted((group[0] for group in members.values()), key=lambda member: member.role)
        if [member.role for member in pair] == [0, 1]:
            members = {pair[0].name + b"-" + pair[1].name: pair}
    return [assay for name, group in members.items() for assay in _assays_of(name or b"assay", group, label)]


def _assays_of(name: bytes, members: list[_NamedOligo], label: str) -> Iterator[Assay]:
    """F1 goes with R1 and F2 with R2. Other alternatives give an assay for each combination."""
    roles = [[member for member in members if member.role == role] for role in range(3)]
    if not (roles[0] and roles[1]):
        raise MoverbError(
            f"{label}: {quoted(members[0].name)} has no {'reverse' if roles[0] else 'forward'} primer; "
            "give both the same name, with the endings _F and _R"
        )
    numbers = [{member.number for member in role} for role in roles]
    combinations = [
        oligos
        for oligos in product(*filter(None, roles))
        if len({o.number for o in oligos if numbers[o.role] == numbers[0]}) == 1
    ]
    for oligos in combinations:
        marks = [b"FRP"[o.role :][:1] + o.number + o.tag for o in oligos if len(roles[o.role]) > 1]
        yield Assay(b"_".join([name, *marks]), tuple(oligo.letters for oligo in oligos))
