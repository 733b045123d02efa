"""What the name of an oligo says about its part in an assay."""

import re
from typing import NamedTuple

FORWARD, REVERSE, PROBE = range(3)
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


class OligoName(NamedTuple):
    text: bytes  # its first word, for messages
    assay: bytes
    role: int  # FORWARD, REVERSE or PROBE
    number: bytes  # the 2 of F2
    tag: bytes  # the alt1 of LEFT_alt1


def parse_name(name: bytes) -> OligoName | None:
    """None if it tells no role."""
    if not (match := _ROLE_NAME.fullmatch(name)):
        return None
    role = next(role for role in (FORWARD, REVERSE, PROBE) if match[2 + role])
    tag = (match["tag"] or b"").lstrip(b"-_.")
    return OligoName(name.split()[0], match["assay"], role, match["number"], tag)
