"""An index of format 1 as today's tables. Each of the costly ones is made when it is first used."""

from moverb_cli.construct.text import TextCoder
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index.catalogue import genomes_of_sources, names_of
from moverb_cli.index.contents import Deferred, Index, ready
from moverb_cli.index.extraction import TextReader
from moverb_cli.index.schema import LOCATORS, MOVE, SEEDS, SEQUENCES, Stored
from moverb_cli.index.text import Text


def _derive_text(index: Index) -> Text:
    with Workspace() as workspace:
        coder = TextCoder(workspace)
        # The coder supplies the last separator and the terminator.
        for piece in TextReader(index, read_ahead=True).pieces(0, index.move.text_length - 2):
            coder.feed(piece)
        return coder.finish()


def from_format_1(stored: Stored) -> Index:
    sequences, sources = stored.table(SEQUENCES), stored.sources()
    locator = LOCATORS[stored.header["locate"]]
    index: Index = Index(
        alphabet=stored.header["alphabet"],
        locate=stored.header["locate"],
        letters=stored.arrays["letters"],
        sequences=sequences,
        sources=sources,
        genomes=genomes_of_sources(names_of(sequences), sources),
        runs=stored.runs(),
        move=stored.table(MOVE),
        deferred_seeds=ready(stored.table(SEEDS)),
        deferred_locator=ready(stored.table(locator) if locator else None),
        deferred_text=Deferred(lambda: _derive_text(index)),
        file=stored.facts(),
        checkpoints=stored.arrays["checkpoints"],
    )
    return index
