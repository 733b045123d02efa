"""The kinds of value that options take.

A *check* gets a value as it was typed or passed. It returns the value as commands use it, or raises BadValue.
"""

import operator
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any, NamedTuple, SupportsBytes

from moverb_cli.dp.scoring import Scores
from moverb_cli.mapping.settings import MAX_SCORE_STEP, UNLIMITED
from moverb_cli.streams.display import input_label, quoted

GENOME_RULES = "file", "sequence", "pansn"
_ONE_PATH = str, bytes, os.PathLike
_READ_OR_LINE = re.compile(r"(?i)\A([ACGTUN]{8,}|[@>].*\n)\Z")


class BadValue(Exception):
    """Its message follows "Invalid value for '--option': "."""


class WholeNumber:
    def __init__(self, least: int, most: int = UNLIMITED) -> None:
        self.least, self.most = least, most

    def __call__(self, value: Any) -> int:
        with suppress(TypeError, ValueError):
            number = int(value) if isinstance(value, str) else operator.index(value)
            if self.least <= number <= self.most and not isinstance(value, bool):
                return number
        raise BadValue(f"{str(value)!r} is not a whole number from {self.least} to {self.most:,}.")


def share(value: Any) -> float:
    with suppress(TypeError, ValueError):
        if 0 <= float(value) <= 1 and not isinstance(value, bool):
            return float(value)
    raise BadValue(f"{str(value)!r} is not a share from 0 to 1, such as 0.75.")


def word(value: Any) -> str:
    if not re.fullmatch(r"[^\s\0-\x1f\x7f>]+", text(value)):
        raise BadValue(f"{text(value)!r} is not a name without blanks.")
    return text(value)


class Choice:
    def __init__(self, *choices: Any) -> None:
        self.choices = choices

    def __call__(self, value: Any) -> Any:
        spelled = {str(choice): choice for choice in self.choices}
        if str(value) not in spelled:
            raise BadValue(f"{str(value)!r} is not one of {', '.join(map(repr, spelled))}.")
        return spelled[str(value)]


def flag(value: Any) -> bool:
    if value not in (False, True):
        raise BadValue(f"{value!r} is neither True nor False.")
    return bool(value)


def text(value: Any) -> str:
    """Bytes become what they would be on a command line. Biopython's Seq has `__bytes__`."""
    with suppress(TypeError, UnicodeError):
        is_bytes = isinstance(value, bytearray | SupportsBytes) and not isinstance(value, str)
        return os.fsdecode(os.fsencode(bytes(value) if is_bytes else value))
    raise BadValue(f"{value!r:.60} is not text.")


def texts(value: Any) -> list[str]:
    """One or several."""
    is_one = isinstance(value, _ONE_PATH) or not isinstance(value, Iterable)
    return [text(each) for each in ([value] if is_one else value)]


def path(value: Any) -> str:
    if not isinstance(value, _ONE_PATH) or "\0" in text(value):
        raise BadValue(f"{value!r:.60} is not a path.")
    return text(value)


def paths(value: Any) -> list[str]:
    return [path(each) for each in texts(value)]


def folder(value: Any) -> str:
    name = path(value)
    if not os.path.isdir(name):
        raise BadValue(f"Directory {name!r} {'is a file' if os.path.exists(name) else 'does not exist'}.")
    if not os.access(name, os.R_OK):
        raise BadValue(f"Directory {name!r} is not readable.")
    return name


def genome_rule_or_table(value: Any) -> str:
    if path(value) not in (*GENOME_RULES, "-") and not os.path.lexists(path(value)):
        raise BadValue(
            f"{path(value)!r} is not one of {', '.join(map(repr, GENOME_RULES))}, nor a table's path."
        )
    return path(value)


def figure_output(value: Any) -> str:
    if not path(value).lower().endswith((".svg", ".png", ".pdf")):
        raise BadValue("the name must end in .svg, .png or .pdf.")
    return path(value)


def _as_typed(value: Any, separator: str) -> str:
    """Numbers may come as a tuple, or as the command line has them."""
    is_tuple = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return separator.join(map(str, value)) if is_tuple else str(value)


def scores(value: Any) -> Scores:
    if re.fullmatch(r" *[0-9]{1,3}( *, *[0-9]{1,3}){3,4} *", typed := _as_typed(value, ",")):
        parsed = Scores(**dict(zip(Scores._fields, map(int, typed.split(",")), strict=False)))
        if max(parsed) <= MAX_SCORE_STEP and min(parsed.match, parsed.mismatch, parsed.gap_extend) > 0:
            return parsed
    raise BadValue(
        f"give MATCH,MISMATCH,OPEN,EXTEND,CLIP, such as 1,4,6,1,5: whole numbers up to {MAX_SCORE_STEP}, "
        "without signs, of which only OPEN and CLIP may be 0."
    )


def shard(value: Any) -> tuple[int, int]:
    parsed = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", _as_typed(value, "/"))
    if not parsed or not 1 <= int(parsed[1]) <= int(parsed[2]):
        raise BadValue("give I/N with I from 1 to N, such as 2/8")
    return int(parsed[1]), int(parsed[2])


class ReadSource(NamedTuple):
    """READS or MATES: files, or from Python an iterable of tuples."""

    label: str  # for messages
    paths: list[str]
    tuples: Iterator[Any] | None = None


def read_source(label: str, value: Any) -> ReadSource:
    """A string is the paths between its commas, unless the whole is a path, or none of them is."""
    if isinstance(value, _ONE_PATH) or not isinstance(value, Iterable):
        whole = _unless_bare_read(path(value))
        parts = [part for part in whole.split(",") if part] if isinstance(value, str) else []
        is_list = not os.path.lexists(whole) and any(part == "-" or os.path.lexists(part) for part in parts)
        return ReadSource(input_label(whole), parts if is_list else [whole])
    first = list(islice(rest := iter(value), 1))
    if first and isinstance(first[0], _ONE_PATH):
        is_dict_or_file = isinstance(value, Mapping) or hasattr(value, "read")
        return read_files(
            [path(_unless_bare_read(text(each), is_dict_or_file)) for each in chain(first, rest)]
        )
    return ReadSource(label, [], chain(first, rest))


def read_files(listed: Sequence[str]) -> ReadSource:
    return ReadSource(input_label(",".join(listed)), list(listed))


def _unless_bare_read(name: str, is_suspect: bool = False) -> str:
    """Sequences, a dict's keys and an open file's lines all pass for paths."""
    if (is_suspect or _READ_OR_LINE.search(name)) and not os.path.lexists(name):
        raise BadValue(
            f"{quoted(os.fsencode(name))} is no file; give paths or, in Python, (name, sequence) tuples, "
            "such as a dict's items()."
        )
    return name
