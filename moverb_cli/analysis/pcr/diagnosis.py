"""Why a genome has no product: the assay fails there, or the assembly cannot tell. See docs/assays.md.

analysis/pcr/inspection defines the terms, and reads the text. Here are the choices of what it reads.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moverb_cli.analysis.pcr import inspection
from moverb_cli.analysis.pcr.gaps import LargeGaps
from moverb_cli.analysis.pcr.inspection import ANCHOR_LENGTH, BEHIND_GAP, BINDS, GONE, NO_ANCHOR, Target
from moverb_cli.analysis.pcr.products import ProductSummary
from moverb_cli.analysis.pcr.sites import SiteFinder, Sites, best_of_each
from moverb_cli.index.contents import Index
from moverb_cli.jit import Array
from moverb_cli.mapping.settings import SearchSettings
from moverb_cli.readers.patterns.oligo_names import FORWARD, PROBE, REVERSE

# All three are choices. They bound the work for each oligo, and bear only on `none` against `unknown`.
ANCHOR_DISTANCES = (0, 25, 75, 200, 500, 1200, 3000, 8000)  # from the site, on each side: past a lost gene
CANDIDATES = 8  # templates that are compared, or primer sites from which a partner is sought
TEMPLATE_FLANK = 2000  # within which a template should have few unknown letters
_CODES = np.frombuffer(inspection.CODE_OF_SET, np.uint8)


class Finding(NamedTuple):
    """For one oligo, with an entry for each genome that was asked about."""

    verdicts: Array
    views: Array  # of the site, where it was recognised by reading


class Diagnosis(NamedTuple):
    is_unknown: Array  # for each genome
    findings: list[Finding]  # for each oligo


def is_hidden(verdicts: Array) -> Array:
    return (verdicts == BEHIND_GAP) | (verdicts == inspection.OBSCURED)


def views_of(sites: Sites, starts: Array) -> Array:
    views = np.empty(len(sites.begin), inspection.VIEW)
    views["origin"] = np.where(sites.is_reverse, sites.end - 1, sites.begin)
    views["step"] = np.where(sites.is_reverse, -1, 1)
    views["low"], views["high"] = starts[sites.sequence], starts[sites.sequence + 1] - 1
    views["is_circular"] = sites.circle > 0
    return views


def _room_ahead(views: Array) -> Array:
    room = np.where(views["step"] > 0, views["high"] - views["origin"], views["origin"] + 1 - views["low"])
    return np.where(views["is_circular"], views["high"] - views["low"], room)


class Diagnoser:
    """Judges the genomes that lack a product, on one thread."""

    def __init__(self, index: Index, max_size: int) -> None:
        self._index, self._starts, self._max_size = index, index.sequences.starts, max_size
        self._genome_count = len(index.genomes.names)
        self._gaps = LargeGaps(index, 2 * ANCHOR_DISTANCES[-1])
        self._anchors = SiteFinder(index, SearchSettings(0, False, 2, None))

    def diagnose(
        self, targets: Sequence[Target], sites: Sequence[Sites], products: ProductSummary
    ) -> Diagnosis:
        lacks_product = ~products.has_product
        findings = []
        for role, target in enumerate(targets):
            own = sites[role]
            used = np.flatnonzero(products.is_used[role])
            best = own.take(used[np.argsort(own.begin[used], kind="stable")]) if len(used) else own
            anchors = np.full(self._genome_count, NO_ANCHOR)
            finding = Finding(anchors, np.zeros(self._genome_count, inspection.VIEW))
            if lacks_product.any():
                template = self._template(role, target, best, sites, finding)
                self._find(target, own, template, lacks_product, finding)
                lacks_anchor = np.flatnonzero(lacks_product & (finding.verdicts == NO_ANCHOR))
                finding.verdicts[self._gaps.gapped_among(lacks_anchor)] = BEHIND_GAP
            findings.append(finding)
        hidden = np.array([is_hidden(finding.verdicts) for finding in findings])
        binding = np.array([finding.verdicts == BINDS for finding in findings])
        is_unknown = lacks_product & (hidden | binding).all(axis=0)
        if is_unknown.any():
            is_unknown &= hidden.any(axis=0) | self._are_split(sites, products)
        return Diagnosis(is_unknown, findings)

    def _template(
        self, role: int, target: Target, best: Sites, sites: Sequence[Sites], finding: Finding
    ) -> Array:
        """One view, or none."""
        if not len(best.begin):
            return self._seek(role, target, sites[REVERSE if role == FORWARD else FORWARD], finding)
        views = views_of(best.take(best.errors == best.errors.min()), self._starts)
        room = np.minimum(views["origin"] - views["low"], views["high"] - views["origin"])
        room[views["is_circular"] > 0] = TEMPLATE_FLANK
        views = views[np.argsort(-np.minimum(room, TEMPLATE_FLANK), kind="stable")[:CANDIDATES]]
        flanks = inspection.bases_of(self._index.text, views, -TEMPLATE_FLANK, 2 * TEMPLATE_FLANK)
        return views[[np.argmax(np.count_nonzero(flanks, axis=1))]]

    def _seek(self, role: int, target: Target, primer: Sites, finding: Finding) -> Array:
        """For an oligo with no site in any genome: look for it ahead of a few sites of a primer.

        If it is not recognised, and no look had a clear view, it counts as hidden everywhere.
        """
        views = views_of(primer.take(np.argsort(primer.errors, kind="stable")[:CANDIDATES]), self._starts)
        length = len(target.oligo)
        size = min(self._max_size, int(_room_ahead(views).max(initial=0)) + length)
        words = {-1: inspection.COMPLEMENT_OF_SET[target.oligo[::-1]]}  # by the strand on which it may lie
        if role == PROBE:
            words[1] = target.oligo
        rows = inspection.bases_of(self._index.text, views, 0, size)
        for number, bases in enumerate(rows):
            for turn, word in words.items():
                if (start := inspection.recognise(word, bases)) != inspection.NO_FIT:
                    view = views[[number]]
                    view["origin"] += (start if turn > 0 else start + length - 1) * view["step"]
                    view["step"] *= turn
                    return view
        is_blocked = np.count_nonzero(rows == inspection.UNKNOWN, axis=1) >= inspection.SHORTEST_GAP
        if len(rows) and is_blocked.all():
            finding.verdicts[:] = BEHIND_GAP
        else:
            finding.verdicts[primer.genome] = GONE
        return views[:0]

    def _find(self, target: Target, own: Sites, template: Array, is_asked: Array, finding: Finding) -> None:
        if not len(template):
            return
        text, verdicts = self._index.text, finding.verdicts
        source = self._index.genomes.of_sequence[np.searchsorted(self._starts, template["low"][0])]
        copies = np.bincount(own.genome, minlength=self._genome_count)
        # With fewer sites than the template's genome, the one that matters may be the missing one.
        is_open = is_asked & (copies < max(copies[source], 1))
        for distance in ANCHOR_DISTANCES:
            if not is_open.any():
                break
            for first in (-distance - ANCHOR_LENGTH, len(target.oligo) + distance):
                word = inspection.bases_of(text, template, first, ANCHOR_LENGTH)[0]
                if word.all():
                    anchors = self._anchors.find(_CODES[word].tobytes())
                    if np.count_nonzero(anchors.genome == source) <= max(copies[source], 1):  # no repeat
                        asked = anchors.take(is_open[anchors.genome])
                        self._read_from(asked, first, target, template, finding)
            is_open &= verdicts == NO_ANCHOR
        verdicts[(copies > 0) & ~is_hidden(verdicts)] = BINDS

    def _read_from(
        self, anchors: Sites, first: int, target: Target, template: Array, finding: Finding
    ) -> None:
        """`first` is the coordinate at which the anchors begin."""
        views = views_of(anchors, self._starts)
        views["origin"] -= first * views["step"]
        far_end = first if first < 0 else first + ANCHOR_LENGTH - 1
        verdicts = inspection.inspect(self._index.text, target, template, far_end, views)
        best = best_of_each(anchors.genome, BINDS - verdicts, self._genome_count)
        best = best[best >= 0]
        best = best[verdicts[best] > finding.verdicts[anchors.genome[best]]]
        finding.verdicts[anchors.genome[best]] = verdicts[best]
        finding.views[anchors.genome[best]] = views[best]

    def _are_split(self, sites: Sequence[Sites], products: ProductSummary) -> Array:
        """For each genome, whether both primers run off a contig within the length of a product."""
        limit = self._max_size
        if products.count:
            limit = min(limit, products.longest + inspection.DRIFT)
        nearest = []
        for primer in (own.take(own.circle == 0) for own in sites[:PROBE]):  # a circle has no end
            if not len(primer.begin):
                return np.zeros(self._genome_count, bool)
            views = views_of(primer, self._starts)
            best = best_of_each(primer.genome, _room_ahead(views), self._genome_count)
            nearest.append((views[best], np.where(best < 0, limit + 1, _room_ahead(views)[best])))
        (one, one_room), (other, other_room) = nearest
        room = one_room + other_room
        # On one contig they must face away from each other, as on a circle that is not marked as one.
        face_away = (one["step"] != other["step"]) & (room <= one["high"] - one["low"])
        return (room <= limit) & ((one["low"] != other["low"]) | face_away)
