"""From the value of `--scheme` to a lossless scheme for each k."""

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import moverb_cli
from moverb_cli.errors import MoverbError
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes.classic import pigeonhole, suffix_filter, zero_one
from moverb_cli.search.schemes.files import parse_scheme, read_scheme
from moverb_cli.search.schemes.model import EXACT, Scheme, capped_scheme

MAX_MINU_ERRORS = 13


class Family(NamedTuple):
    """The schemes behind one name, file or folder."""

    name: str  # for messages
    errors: list[int]  # each k that has a scheme of its own, in ascending order
    scheme: Callable[[int], Scheme]  # the scheme for one of them


def minu_path(k: int) -> Path:
    """The wheel has `schemes/` inside the package, and a checkout has it beside the package."""
    package = Path(moverb_cli.__file__).parent
    folder = package / "schemes" if (package / "schemes").is_dir() else package.parent / "schemes"
    return folder / f"minu-{k:02}.txt"


def minu(k: int) -> Scheme:
    """A shipped scheme. The tests prove these, so that a run need not."""
    path = minu_path(k)
    try:
        return parse_scheme(path.read_text("ascii", "replace"), str(path))
    except OSError as error:
        raise MoverbError(f"{path}: cannot read the scheme: {error.strerror}; reinstall moverb") from None


def default_scheme(k: int) -> Scheme:
    return minu(k) if k <= MAX_MINU_ERRORS else suffix_filter(k)


BUILT_IN: dict[str | None, tuple[Callable[[int], Scheme], int]] = {
    None: (default_scheme, MAX_ERRORS),
    "minu": (minu, MAX_MINU_ERRORS),
    "suffix-filter": (suffix_filter, MAX_ERRORS),
    "pigeonhole": (pigeonhole, MAX_ERRORS),
    "01": (zero_one, MAX_ERRORS),
}


def _files_in(folder: Path) -> dict[int, Path]:
    candidates = ((k, folder / str(k) / "searches.txt") for k in range(MAX_ERRORS + 1))
    return {k: file for k, file in candidates if os.path.exists(file)}


def scheme_files(spec: str | None) -> list[str]:
    """The user's files behind `spec`. None is read, since one may be a pipe."""
    if not spec or spec in BUILT_IN:
        return []
    return [str(file) for file in _files_in(Path(spec)).values()] if os.path.isdir(spec) else [spec]


def open_family(spec: str | None) -> Family:
    """A built-in name, else a file, else a folder of `K/searches.txt`, each read when first needed."""
    if spec in BUILT_IN:
        make, most = BUILT_IN[spec]
        return Family(spec or "default", list(range(most + 1)), make)
    if not spec or not os.path.exists(spec):
        names = ", ".join(name for name in BUILT_IN if name)
        raise MoverbError(f"{spec}: no such search scheme; give a file, a folder or one of {names}")
    path = Path(spec)
    if not path.is_dir():
        scheme = read_scheme(path)
        return Family(spec, [scheme.errors], lambda _: scheme)
    files = _files_in(path)
    if not files:
        raise MoverbError(f"{spec}: no K/searches.txt in this folder; give such a folder or a scheme file")
    return Family(spec, list(files), cache(lambda k: read_scheme(files[k], k)))


def scheme_for(family: Family, k: int) -> Scheme:
    """The family's scheme for k, or else its next larger one cut down to k."""
    if not 0 <= k <= MAX_ERRORS:
        raise MoverbError(f"k = {k} is out of range; use 0 to {MAX_ERRORS}")
    if k > family.errors[-1]:
        raise MoverbError(
            f"{family.name}: this search scheme allows at most {family.errors[-1]} errors; "
            f"give -k {family.errors[-1]} or less, or use the suffix-filter scheme"
        )
    if k == 0:
        return EXACT
    scheme = family.scheme(next(errors for errors in family.errors if errors >= k))
    return capped_scheme(scheme.searches, scheme.parts, k)


def scheme_source(spec: str | None) -> Callable[[int], Scheme]:
    """A cached function from k to a lossless scheme whose upper bounds are at most k."""
    family = open_family(spec)
    return cache(lambda k: scheme_for(family, k))
