"""Assays on worker threads, with their results in order."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from moverb_cli.analysis.pcr.pcr import InSilicoPcr, Reaction, Tally
from moverb_cli.analysis.pcr.versions import Versions
from moverb_cli.errors import BatchTooLargeError, MoverbError
from moverb_cli.index.catalogue import Grouping
from moverb_cli.readers.patterns.oligos import Assay
from moverb_cli.streams.display import quoted


class AssayResult(NamedTuple):
    reaction: Reaction
    tally: Tally | None
    versions: list[Versions]
    cause: str | None  # the likeliest, if there is no product


def run_assays(
    assays: Sequence[Assay],
    make_pcr: Callable[[], InSilicoPcr],
    groups: Grouping | None,
    wants_products: bool,
    wants_versions: bool,
    threads: int,
) -> Iterator[AssayResult]:
    """Genomes are tallied if there are `groups`. No more results wait than there are threads."""
    local = threading.local()

    def run(assay: Assay) -> AssayResult:
        pcr = local.pcr = getattr(local, "pcr", None) or make_pcr()
        try:
            reaction = pcr.run(assay, wants_products)
            if reaction.summary.count and not (groups or wants_versions):
                return AssayResult(reaction, None, [], None)
            diagnosis = pcr.diagnose(reaction)
        except BatchTooLargeError as error:
            raise MoverbError(f"the assay {quoted(assay.name)} {error}") from None
        return AssayResult(
            reaction=reaction,
            tally=pcr.tally(reaction.summary, diagnosis, groups) if groups else None,
            versions=pcr.versions(reaction, diagnosis) if wants_versions else [],
            cause=None if reaction.summary.count else pcr.likeliest_cause(reaction, diagnosis),
        )

    pool = ThreadPoolExecutor(threads)
    running: deque[Future[AssayResult]] = deque()
    try:
        for assay in assays:
            try:
                running.append(pool.submit(run, assay))
            except RuntimeError as error:  # no room for a thread's stack
                raise MemoryError from error
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
