"""`scheme show`, `scheme check` and `scheme design`. They need no numba."""

from moverb_cli.api.options.base import refuse_if
from moverb_cli.api.options.indexes import DesignOptions, SchemeOptions
from moverb_cli.search.schemes.design import design_scheme
from moverb_cli.search.schemes.files import format_scheme, require_lossless
from moverb_cli.search.schemes.source import MAX_MINU_ERRORS, open_family, scheme_files, scheme_for
from moverb_cli.streams.output import open_output


def write_scheme(options: SchemeOptions) -> None:
    family, files, k = open_family(options.scheme), scheme_files(options.scheme), options.k
    refuse_if(k is None and not files, "Give -k: a built-in scheme differs for each number of errors.")
    with open_output(options.output, files) as output:
        output.write(format_scheme(scheme_for(family, family.errors[-1] if k is None else k)).encode())


def write_proofs(options: SchemeOptions) -> None:
    family, files, k = open_family(options.scheme), scheme_files(options.scheme), options.k
    every_k = family.errors if files else range(MAX_MINU_ERRORS + 1)
    candidates = map(family.scheme, every_k) if k is None else [scheme_for(family, k)]
    with open_output(options.output, files) as output:
        for candidate in candidates:
            require_lossless(candidate, family.name)
            output.write(
                f"k={candidate.errors} lossless: parts={candidate.parts} searches={len(candidate.searches)} "
                f"upper={sum(sum(search.upper) for search in candidate.searches)} "
                f"lower={sum(sum(search.lower) for search in candidate.searches)}\n".encode()
            )


def write_design(options: DesignOptions) -> None:
    with open_output(options.output, []) as output:
        output.write(format_scheme(design_scheme(options.k, options.layout)).encode())
