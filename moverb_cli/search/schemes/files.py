"""Scheme files: a search a line as `{order} {lower} {upper}`, after an optional line `p=PARTS k=ERRORS`."""

import codecs
import re
from pathlib import Path

from moverb_cli.errors import MoverbError
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes.model import Scheme, Search, capped_scheme
from moverb_cli.search.schemes.proof import ProofTooLarge, missed_distribution

MAX_PARTS = 128
MAX_SEARCHES = 1024
MAX_FILE_BYTES = 1 << 21

HEADER = re.compile(r"p\s*=\s*([0-9]{1,9})\s*k\s*=\s*([0-9]{1,9})")
SEARCH = re.compile(r"\s*(?:,\s*)?".join([r"\{([^{}]*)\}"] * 3))
NUMBER = re.compile(r"[0-9]{1,9}")
EXAMPLE = "{1,0,2} {0,0,1} {0,1,2}"


def format_scheme(scheme: Scheme) -> str:
    lines = [f"p={scheme.parts} k={scheme.errors}"]
    lines += [" ".join(map(_braced, search)) for search in scheme.searches]
    return "\n".join(lines) + "\n"


def read_scheme(path: Path, errors: int | None = None) -> Scheme:
    """The scheme in a file, proved connected and lossless.

    It is meant for `errors` errors if given, else for the header's k, else for its largest upper bound.
    """
    scheme = parse_scheme(_read_text(path), str(path), errors)
    require_lossless(scheme, str(path))
    return scheme


def require_lossless(scheme: Scheme, name: str) -> None:
    try:
        missed = missed_distribution(scheme)
    except ProofTooLarge as error:
        raise MoverbError(f"{name}: {error}") from None
    if missed is not None:
        raise MoverbError(
            f"{name}: the scheme is lossy for k = {scheme.errors}: no search covers the error distribution "
            f"{_braced(missed)} (errors in each part, from part 0); widen a search's bounds or add a search"
        )


def parse_scheme(text: str, name: str, errors: int | None = None) -> Scheme:
    """The connected scheme in `text`, with monotone bounds. It may be lossy."""
    parts = None
    searches: list[Search] = []
    for number, raw_line in enumerate(re.split(r"\r\n?|\n", text), 1):
        line = raw_line.strip()
        if not line:
            continue
        try:
            if parts is None and (header := HEADER.fullmatch(line)):
                parts = int(header[1])
                errors = int(header[2]) if errors is None else errors
                continue
            searches.append(_parse_search(line, parts))
            parts = len(searches[0].order)
            if len(searches) > MAX_SEARCHES:
                raise MoverbError(f"more than {MAX_SEARCHES} searches; use a smaller scheme")
        except MoverbError as error:
            raise MoverbError(f"{name}, line {number}: {error}") from None
    if not searches:
        raise MoverbError(f"{name}: no searches; write one a line, such as {EXAMPLE}")
    if errors is None:
        errors = max(max(search.upper) for search in searches)
    if errors > MAX_ERRORS:
        raise MoverbError(f"{name}: the scheme is for k = {errors}; use one for at most {MAX_ERRORS} errors")
    return capped_scheme(searches, len(searches[0].order), errors)


def _parse_search(line: str, parts: int | None) -> Search:
    match = SEARCH.fullmatch(line)
    if not match:
        raise MoverbError(f"not a search; write {{order}} {{lower}} {{upper}}, such as {EXAMPLE}")
    order, lower, upper = map(_parse_numbers, match.groups())
    search = Search(order, lower, upper)
    if parts is None:
        parts = len(search.order)
    if parts > MAX_PARTS:
        raise MoverbError(f"{parts} parts; use at most {MAX_PARTS}")
    for field, values in zip(("the order", "the lower bounds", "the upper bounds"), search, strict=True):
        if len(values) != parts:
            raise MoverbError(f"{len(values)} numbers in {field}; give one for each of the {parts} parts")
    if sorted(search.order) != list(range(parts)):
        raise MoverbError(f"the order is not a permutation; name each part from 0 to {parts - 1} once")
    for step, (begin, end) in enumerate(search.spans()):
        if end - begin != step + 1:
            raise MoverbError(
                f"the search is disconnected at part {search.order[step]}; "
                "each part must be next to those matched before it"
            )
    return search


def _parse_numbers(text: str) -> tuple[int, ...]:
    words = [word.strip() for word in text.split(",")]
    for word in words:
        if not NUMBER.fullmatch(word):
            raise MoverbError(f"{word[:20]!a} is not a part or a bound; write small whole numbers and commas")
    return tuple(map(int, words))


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise MoverbError(f"{path}: cannot read the scheme: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise MoverbError(f"{path}: over {MAX_FILE_BYTES >> 20} MiB, too large for a scheme; check the path")
    return data.decode(_encoding(data), errors="replace")


def _encoding(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a byte-order mark, UTF-16 shows by the zero byte beside the first ASCII character.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(data.find(0, 0, 2), "utf-8-sig")


def _braced(numbers: tuple[int, ...]) -> str:
    return "{" + ",".join(map(str, numbers)) + "}"
