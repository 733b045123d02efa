"""Search schemes: the built-in ones, scheme files, the proof of losslessness and the minU generator."""

from moverb_cli.search.schemes.model import Scheme, Search
from moverb_cli.search.schemes.source import scheme_source

__all__ = ["Scheme", "Search", "scheme_source"]
