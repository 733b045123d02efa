"""Figures, which appear whole or not at all. matplotlib is slow to load, so import this module late."""

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from moverb_cli.streams.display import shown
from moverb_cli.streams.output import open_output

# Names stay text, which can be searched and edited, and a `$` in one starts no formula.
_STYLE: Any = {"svg.fonttype": "none", "pdf.fonttype": 42, "text.parse_math": False, "svg.hashsalt": "moverb"}
_WITHOUT_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_DOTS_AN_INCH, LONGEST_LABEL = 150, 60


def label_of(name: bytes) -> str:
    text = shown(name.decode(errors="backslashreplace"))
    return text if len(text) <= LONGEST_LABEL else f"{text[: LONGEST_LABEL - 1]}…"


@contextmanager
def open_figure(path: str, inputs: Sequence[str]) -> Iterator[Any]:
    """An empty matplotlib Figure. It is saved on leaving, in the format that the path's ending names."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # it reports on its font cache
    from matplotlib import style
    from matplotlib.figure import Figure

    kind = path.rpartition(".")[2].lower()
    with open_output(path, inputs) as output, style.context(["default", _STYLE]):
        figure = Figure(layout="constrained")
        yield figure
        content = io.BytesIO()
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of letters that a font lacks
            figure.savefig(content, format=kind, dpi=_DOTS_AN_INCH, metadata=_WITHOUT_DATE.get(kind))
        output.write(content.getbuffer())
