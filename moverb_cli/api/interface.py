"""The public Python interface. See docs/python.md."""

import os
import threading
import weakref
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeAlias, TypeVar

from moverb_cli.analysis.consensus.genome import Masked
from moverb_cli.analysis.consensus.variants import Variant
from moverb_cli.api.align import AlignRun
from moverb_cli.api.calls import LOG, Call, Log, as_moverb_errors
from moverb_cli.api.consensus import ConsensusRun
from moverb_cli.api.extract import sequence_numbers, text_span
from moverb_cli.api.opening import load_index
from moverb_cli.api.options.base import refuse_if
from moverb_cli.api.options.indexes import BuildOptions, ExtractOptions
from moverb_cli.api.options.reads import AlignOptions, ConsensusOptions
from moverb_cli.api.options.searches import PatternOptions
from moverb_cli.api.patterns import PatternRun
from moverb_cli.api.reading import open_sample
from moverb_cli.errors import MoverbError
from moverb_cli.index import contents
from moverb_cli.index.extraction import TextReader
from moverb_cli.readers.genomes.regions import Region, unknown_sequence
from moverb_cli.streams.display import shown
from moverb_cli.streams.mapped import MappedFiles, watching_mapped_files

if TYPE_CHECKING:
    import pysam

Path: TypeAlias = str | os.PathLike[str]
Reads: TypeAlias = Path | Iterable[Path] | Iterable[Sequence[Any]]
Metric: TypeAlias = Literal["edit", "hamming"]
Strand: TypeAlias = Literal["both", "forward"]
AnyCall = TypeVar("AnyCall", bound=Call[Any])


class Hit(NamedTuple):
    """A line of `moverb locate`. Positions count from 0, and the end is excluded."""

    sequence: str
    start: int
    end: int
    strand: str  # "+" or "-"
    distance: int


class Consensus(NamedTuple):
    """What `Index.consensus` returns."""

    sequences: dict[str, str]  # the FASTA's records, by their names
    variants: list[Variant]
    mask: list[Masked]
    stats: dict[str, Any]  # as --stats writes them


class Records(Call["pysam.AlignedSegment"]):
    """An iterator over the records of `Index.align`."""

    header: "pysam.AlignmentHeader"


def build(
    inputs: Path | Iterable[Path],
    output: Path,
    *,
    list: Path | Iterable[Path] = (),
    genomes: Literal["file", "sequence", "pansn"] | Path | None = None,
    groups: Path | None = None,
    circular: bool = False,
    circular_names: Path | None = None,
    no_circular: bool = False,
    reference: Path | None = None,
    locate: Literal["move", "rlzsa", "none"] | None = None,
    alphabet: Literal["dna", "protein", "bytes"] | None = None,
    tmp_dir: Path | None = None,
    threads: int | None = None,
) -> None:
    """Index genomes, as `moverb build` does. An input is a file, a folder or an index."""
    options = BuildOptions(locals())
    with as_moverb_errors(), watching_mapped_files():
        from moverb_cli.api.build import write_new_index  # searches need not load it

        write_new_index(options, LOG)


class Index:
    """An open index. Keywords are the commands' long options. Several threads may use it at once."""

    def __init__(self, path: Path) -> None:
        self._path = ExtractOptions({"index": path, "threads": 1}).index
        self._file, self._lock = MappedFiles(), threading.RLock()
        self._calls: weakref.WeakSet[Call[Any]] = weakref.WeakSet()
        self._numbers: dict[object, dict[bytes, int]] = {}  # of sequences, for each choice of `extract`
        with as_moverb_errors(), self._file.watching():
            self._contents: contents.Index | None = load_index(self._path, LOG)

    def count(
        self,
        pattern: str | bytes,
        *,
        k: int = 0,
        metric: Metric = "edit",
        scheme: Path | None = None,
        strand: Strand = "both",
        iupac: bool = False,
        exact_3: int = 0,
        exact_5: int = 0,
    ) -> int:
        """The number of hits within k errors, as `moverb count` gives it."""
        [columns] = self._search(locals(), locates=False)
        return int(columns[-1])

    def locate(
        self,
        pattern: str | bytes,
        *,
        k: int = 0,
        metric: Metric = "edit",
        scheme: Path | None = None,
        strand: Strand = "both",
        iupac: bool = False,
        exact_3: int = 0,
        exact_5: int = 0,
        max_hits: int | None = None,
    ) -> list[Hit]:
        """The hits within k errors, in the order of `moverb locate`."""
        return [
            Hit(os.fsdecode(sequence), int(start), int(end), sign.decode(), int(distance))
            for sequence, start, end, _, distance, sign in self._search(locals(), locates=True)
        ]

    def extract(
        self,
        sequence: str,
        start: int = 0,
        end: int | None = None,
        *,
        genome: str | None = None,
        reference: bool = False,
    ) -> str:
        """The letters of a sequence from `start`, which counts from 0, up to but without `end`."""
        options = ExtractOptions({**locals(), "index": self._path, "regions": [sequence], "threads": 1})
        index, choice = self._open(), (*options.genome, options.reference)
        is_whole = all(hasattr(bound, "__index__") for bound in (start, 0 if end is None else end))
        refuse_if(
            not is_whole or start < 0 or (end is not None and end < start),
            f"start={start!r}, end={end!r} is not a region; give whole numbers with 0 <= start <= end.",
        )
        with as_moverb_errors():
            numbers = self._numbers[choice] = self._numbers.get(choice) or sequence_numbers(index, options)
            name = os.fsencode(options.regions[0])
            if name not in numbers:
                raise unknown_sequence(name)
            title = b"%b:%d-%b" % (name, start + 1, b"" if end is None else b"%d" % end)
            span = text_span(index, numbers, Region(name, int(start), end and int(end)), title, LOG)
            letters = b"".join(piece.tobytes() for piece in TextReader(index, read_ahead=False).pieces(*span))
        self._open()
        return os.fsdecode(letters)

    def align(
        self,
        reads: Reads,
        mates: Reads | None = None,
        *,
        interleaved: bool = False,
        phred: Literal[33, 64] | None = None,
        shard: str | tuple[int, int] = "1/1",
        local: bool = False,
        lift: bool = False,
        split: bool = False,
        long: bool = False,
        soft_clip: bool = False,
        primers: Path | None = None,
        scores: str | Sequence[int] | None = None,
        min_score: int | None = None,
        report: Literal["one", "best", "all"] | None = None,
        strata: int | None = None,
        max_hits: int | None = None,
        eqx: bool = False,
        secondary_seq: bool = False,
        xa: int = 0,
        min_insert: int = 0,
        max_insert: int = 1000,
        orientation: Literal["fr", "rf", "ff"] = "fr",
        read_group: str | None = None,
        copy_comments: bool = False,
        no_unmapped: bool = False,
        k: int | None = None,
        metric: Metric = "edit",
        scheme: Path | None = None,
        strand: Strand = "both",
        threads: int | None = None,
    ) -> Records:
        """The records of `moverb align`, as `pysam.AlignedSegment`, in the order of the reads.

        `reads` and `mates` are each a path, a list of paths, or an iterable of (name, sequence) or of
        (name, sequence, qualities). The result is an iterator, with the SAM `header` and `close()`.
        """
        options = AlignOptions({**locals(), "index": self._path})
        records = self._begin(Records, lambda index: _aligned(options, index))
        records.header = next(records)  # type: ignore[assignment]
        return records

    def consensus(
        self,
        reads: Reads,
        mates: Reads | None = None,
        *,
        interleaved: bool = False,
        phred: Literal[33, 64] | None = None,
        shard: str | tuple[int, int] = "1/1",
        long: bool = False,
        primers: Path | None = None,
        name: str | None = None,
        min_depth: int = 10,
        min_share: float | None = None,
        min_allele: float = 0.03,
        iupac: bool = False,
        aligned: bool = False,
        output: Path | None = None,
        vcf: Path | None = None,
        mask: Path | None = None,
        depth: Path | None = None,
        plot: Path | None = None,
        bam: Path | None = None,
        stats: Path | None = None,
        split: bool = False,
        scores: str | Sequence[int] | None = None,
        min_score: int | None = None,
        min_insert: int = 0,
        max_insert: int = 1000,
        orientation: Literal["fr", "rf", "ff"] = "fr",
        read_group: str | None = None,
        k: int | None = None,
        metric: Metric = "edit",
        scheme: Path | None = None,
        strand: Strand = "both",
        threads: int | None = None,
    ) -> Consensus:
        """The sample's genome, as `moverb consensus` gives it. It also writes any files that are named.

        `reads` and `mates` are as for `align`.
        """
        options = ConsensusOptions({**locals(), "index": self._path})
        [result] = self._begin(Call, lambda index: _consensus(options, index))
        return result

    def close(self) -> None:
        """Stop any unfinished `align`, and release the file."""
        with self._lock:
            self._contents, calls = None, [*self._calls]
        for call in calls:
            call.cut_off()
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Index({self._path!r})"

    def _open(self) -> contents.Index:
        with self._lock:
            if self._contents is None:
                raise MoverbError(f"{shown(self._path)}: the index is closed; open it again")
            self._file.check()
            return self._contents

    def _begin(self, kind: type[AnyCall], steps: Callable[[contents.Index], Generator[Any]]) -> AnyCall:
        with self._lock:
            self._calls.add(call := kind(steps(self._open()), self._open))
        return call

    def _search(self, keywords: dict[str, Any], locates: bool) -> Call[list[bytes]]:
        fixed = {"index": self._path, "pattern": [keywords["pattern"]], "threads": 1}
        options = PatternOptions(keywords | fixed)
        return self._begin(Call, lambda index: _rows(options, index, locates))


def _lines(piece: Any) -> list[Any]:
    """As bytes, since names need not be UTF-8."""
    return bytes(piece).split(b"\n")[:-1]


def _rows(options: PatternOptions, index: contents.Index, locates: bool) -> Generator[list[list[bytes]]]:
    run = PatternRun(options, LOG, locates, index)
    for piece in run.output():
        yield [line.split(b"\t") for line in _lines(piece)]
    run.summarise()


def _aligned(options: AlignOptions, index: contents.Index) -> Generator[list[Any]]:
    """The header comes first, so that the caller meets a bad file or option at once."""
    import pysam  # slow to load

    run = AlignRun(options, LOG, index)
    with open_sample(options, LOG) as reads, closing(run.output(reads)) as pieces:
        header = pysam.AlignmentHeader.from_text(next(pieces).decode(errors="backslashreplace"))
        yield [header]
        for piece in pieces:
            yield [pysam.AlignedSegment.fromstring(line, header) for line in _lines(piece)]
    run.summarise()


def _consensus(options: ConsensusOptions, index: contents.Index) -> Generator[list[Consensus]]:
    run = ConsensusRun(options, Log(), index)  # its own, to time the call
    run.run((), writes_fasta=options.output is not None)
    sequences = {name: letters.tobytes().decode() for name, letters in run.records.items()}
    yield [Consensus(sequences, run.genome.variants, run.genome.mask(), run.figures)]
