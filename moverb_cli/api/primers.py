"""`--primers`: where a scheme's amplicons lie, and whether the reads fit them."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from moverb_cli.analysis.pcr.pcr import InSilicoPcr
from moverb_cli.analysis.pcr.products import Sizes
from moverb_cli.api.reporting import Reporter, counted
from moverb_cli.index.catalogue import own_names
from moverb_cli.index.frame import Frame
from moverb_cli.mapping.primers import PRODUCT, Scheme
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.pipeline.statistics import Statistics
from moverb_cli.readers.patterns.assays import read_scheme
from moverb_cli.readers.patterns.oligo_names import PROBE
from moverb_cli.readers.patterns.oligos import Assay
from moverb_cli.readers.patterns.primer_bed import Amplicon
from moverb_cli.streams.display import input_label, quoted

# Choices. Primers that come without positions are sought as `pcr -k 2` does, for amplicons of any usual size.
_SEARCH, _SIZES = SearchSettings(2, False, 2, None, iupac=True), Sizes(0, 20_000)
MOST_FIT = 0.7  # of the reads of whole amplicons fit their scheme, and under a third fit another
Product = tuple[int, int, int, int, int]


class Primers:
    def __init__(self, path: str, frame: Frame) -> None:
        self._label, self._frame, self._doubt = input_label(path), frame, ""
        self._warnings: list[str] = []
        amplicons, assays = read_scheme(path, self._warnings.append)
        products = self._placed(amplicons) if amplicons else self._sought(assays)
        self.scheme = Scheme(np.array(sorted(products), PRODUCT), [each.name for each in amplicons or assays])

    def _placed(self, amplicons: Sequence[Amplicon]) -> list[Product]:
        """One whose right primer comes first is taken to cross the origin, and has a product on each side."""
        frame, starts = self._frame, self._frame.index.sequences.starts
        numbers, own = frame.numbers.tolist(), own_names(frame.index.sequences, frame.index.genomes)
        named = {own[number]: number for number in numbers} | dict(zip(frame.names, numbers, strict=True))
        wanted = dict.fromkeys(amplicon.primers[0].sequence for amplicon in amplicons)
        if strange := [name for name in wanted if name not in named]:
            self._doubt = f"it names {quoted(strange[0])}, which is "
            if len(wanted) == len(numbers) == 1:
                named[strange[0]] = numbers[0]
                self._doubt += f"taken for {quoted(frame.names[0])}"
            else:
                self._doubt += f"not among the sequences, such as {quoted(frame.names[0])}, and is left out"
        products = []
        for number, (_, primers) in enumerate(amplicons):
            if (sequence := named.get(primers[0].sequence)) is None:
                continue
            first, last = int(starts[sequence]), int(starts[sequence + 1]) - 1
            sides: tuple[list[tuple[int, int]], ...] = [], []
            for primer in primers:
                if primer.name.role != PROBE:
                    bounds = min(first + primer.start, last), min(first + primer.end, last)
                    sides[primer.is_reverse].append(bounds)
            for left, right in product(*sides):
                halves = [(left, right)] if left < right else [(left, (last, last)), ((first, first), right)]
                products += [(*one, *other, number) for one, other in halves]
        return products

    def _sought(self, assays: Sequence[Assay]) -> list[Product]:
        """The products with the fewest errors, in the frame's sequences."""
        pcr, products, lacking = InSilicoPcr(self._frame.index, _SEARCH, _SIZES), [], []
        for number, assay in enumerate(assays):
            reaction = pcr.run(Assay(assay.name, assay.oligos[:PROBE]), lists_products=True)
            assert reaction.products
            found = reaction.products.take(self._frame.first_sites[reaction.products.sequence] > 0)
            least = np.full(len(self._frame.index.genomes.names), np.iinfo(np.int64).max)
            np.minimum.at(least, found.genome, found.errors)
            found = found.take(found.errors == least[found.genome])
            lacking += [] if len(found.begin) else [assay.name]
            rows = np.column_stack([found.begin, found.end, found.is_reverse])
            for begin, end, is_reverse in rows.tolist():
                left, right = map(len, assay.oligos[:PROBE][:: -1 if is_reverse else 1])
                products.append((begin, begin + left, end - right, end, number))
        if lacking:
            self._doubt = f"{counted(len(lacking), 'assay')}, such as {quoted(lacking[0])}, found no place"
        return products

    def review(self, total: Statistics, reporter: Reporter) -> None:
        """Warn of a scheme that may be the wrong one."""
        while self._warnings:
            reporter.warn(self._warnings.pop())
        fit = f"{total.primer_share:.1%} of the mapped reads end in a primer of their amplicon"
        if total.mapped and total.primer_share < MOST_FIT:
            advice = "check the scheme's version, unless the amplicons were fragmented or trimmed before"
            if len(self._frame.numbers) > len(self.scheme.names) and not self._doubt:
                advice = "positions hold for one genome only, so give --lift, or " + advice
            reporter.warn(f"{self._label}: {self._doubt}{'; ' * bool(self._doubt)}only {fit}; {advice}")
        elif self._doubt:
            reporter.warn(f"{self._label}: {self._doubt}; {fit}")
