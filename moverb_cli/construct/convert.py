"""An index of format 1 as today's tables. Each of the costly ones is made when it is first used."""

from moverb_cli.construct.tables.move_table import split_ranks
from moverb_cli.construct.tables.phi_table import balance_phi, with_samples
from moverb_cli.construct.tables.seeds import build_seed_table
from moverb_cli.construct.tables.text import TextCoder
from moverb_cli.construct.workspace import Workspace
from moverb_cli.index.catalogue import genomes_of_sources, names_of
from moverb_cli.index.contents import Deferred, Index, ready
from moverb_cli.index.extraction import TextReader
from moverb_cli.index.locating.rlzsa import Rlzsa
from moverb_cli.index.locating.snapshots import no_snapshots
from moverb_cli.index.skips import no_skips
from moverb_cli.index.storage import format1
from moverb_cli.index.storage.schema import LOCATORS, MOVE, SEQUENCES, Stored
from moverb_cli.index.tables import MoveTable, PhiTable
from moverb_cli.index.text import Text
from moverb_cli.jit import Array


def _move_table(stored: Stored) -> MoveTable:
    ranks, super_ranks = split_ranks(stored.arrays["move.ranks"], stored.number("move.block_shift"))
    arrays = {**stored.arrays, "move.ranks": ranks, "move.super_ranks": super_ranks}
    header = {"numbers": {**stored.header["numbers"], "move.tag_bits": 0}}
    return stored._replace(header=header, arrays=arrays).table(MOVE)


def _phi_table(rows: Array, samples: Array, n: int) -> PhiTable:
    """Format 1 has Φ too, and samples at both ends of each run: all that a build starts from."""

    def values(end: str) -> Array:
        sampled = samples[end][samples[end] != format1.NO_SAMPLE]
        return (rows["start_and_offset"][sampled] >> format1.PHI_OFFSET_BITS).view("i8")

    phi = balance_phi(lambda: values("above"), lambda: values("below"), n)
    return with_samples(phi, samples["above"] == format1.NO_SAMPLE)


def _locator(stored: Stored, move: MoveTable) -> Deferred[PhiTable | Rlzsa | None]:
    if stored.header["locate"] != "move":
        layout = LOCATORS[stored.header["locate"]]
        return ready(stored.table(layout) if layout else None)
    rows, samples = stored.arrays["phi.rows"], stored.arrays["phi.samples"]
    if len(samples) != move.forward_rows:
        raise ValueError(samples.shape)
    return Deferred(lambda: _phi_table(rows, samples, move.text_length))


def _derive_text(index: Index) -> Text:
    with Workspace() as workspace:
        coder = TextCoder(workspace)
        # The coder supplies the last separator and the terminator.
        for piece in TextReader(index, read_ahead=True).pieces(0, index.move.text_length - 2):
            coder.feed(piece)
        return coder.finish()


def from_format_1(stored: Stored) -> Index:
    sequences, sources = stored.table(SEQUENCES), stored.sources()
    move = _move_table(stored)
    index: Index = Index(
        alphabet=stored.header["alphabet"],
        locate=stored.header["locate"],
        letters=stored.arrays["letters"],
        sequences=sequences,
        sources=sources,
        genomes=genomes_of_sources(names_of(sequences), sources),
        runs=stored.runs(),
        move=move,
        skips=no_skips(),
        snapshots=no_snapshots(),
        deferred_seeds=Deferred(lambda: build_seed_table(move, index.radix)),
        deferred_locator=_locator(stored, move),
        deferred_text=Deferred(lambda: _derive_text(index)),
        file=stored.facts(),
        checkpoints=stored.arrays["checkpoints"],
    )
    return index
