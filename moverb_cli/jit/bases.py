"""Coding many letters of DNA at once. Like the other intrinsics, these check no bounds."""

from typing import Any

from llvmlite import ir

from moverb_cli.jit.vectors import ANY, I8, I16, I64, INT, VOID, Builder, operation

CODED_LETTERS = 32
_LETTERS, _CODES = ir.VectorType(I8, CODED_LETTERS), ir.VectorType(I16, CODED_LETTERS)


def _coded(builder: Builder, letters: Any, bases: bytes, first: Any, other: Any) -> Any:
    letters, result = builder.zext(letters, _CODES), builder.spread(_CODES, other)
    for number, base in enumerate(bases):
        own = builder.spread(_CODES, builder.add(first, I64(number)))
        result = builder.select(builder.equal_lanes(letters, I64(base)), own, result)
    return result


def _coder(bases: bytes, is_reversed: bool) -> Any:
    @operation(VOID, ANY, INT, ANY, INT, INT, INT)
    def code(
        builder: Builder, codes: Any, index: Any, text: Any, position: Any, first: Any, other: Any
    ) -> None:
        letters = builder.load_at(text, position, _LETTERS)
        if is_reversed:
            letters = builder.shuffle(letters, letters, reversed(range(CODED_LETTERS)))
        builder.store_at(codes, index, _coded(builder, letters, bases, first, other))

    return code


# (codes, index, text, position, first, other): write uint16 for the CODED_LETTERS at `text[position]`,
# or for their reverse complement. A, C, G and T get `first` and the next three, and all else gets `other`.
code_bases, code_turned_bases = _coder(b"ACGT", False), _coder(b"TGCA", True)


@operation(INT, ANY, INT, ANY, INT, INT)
def differing_bases(builder: Builder, codes: Any, index: Any, text: Any, position: Any, first: Any) -> Any:
    """Bit i tells whether `codes[index + i]` is not the code of a base at `text[position + i]`."""
    coded = _coded(builder, builder.load_at(text, position, _LETTERS), b"ACGT", first, I64(0))
    return builder.lane_mask(builder.icmp_unsigned("!=", builder.load_at(codes, index, _CODES), coded))
