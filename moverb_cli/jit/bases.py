"""Coding many letters of DNA at once. Like the other intrinsics, these check no bounds."""

from typing import Any

from llvmlite import ir

from moverb_cli.jit.vectors import ANY, I8, I16, I64, INT, VOID, Builder, operation

CODED_LETTERS = 32
_LETTERS, _CODES = ir.VectorType(I8, CODED_LETTERS), ir.VectorType(I16, CODED_LETTERS)


def _coded(builder: Builder, text: Any, position: Any, first: Any) -> Any:
    letters, result = builder.zext(builder.load_at(text, position, _LETTERS), _CODES), _CODES(None)
    for number, base in enumerate(b"ACGT"):
        own = builder.spread(_CODES, builder.add(first, I64(number)))
        result = builder.select(builder.equal_lanes(letters, I64(base)), own, result)
    return result


@operation(VOID, ANY, INT, ANY, INT, INT)
def code_bases(builder: Builder, codes: Any, index: Any, text: Any, position: Any, first: Any) -> None:
    """Write a uint16 for the CODED_LETTERS at `text[position]`: from `first` up for ACGT, and else 0."""
    builder.store_at(codes, index, _coded(builder, text, position, first))


@operation(INT, ANY, INT, ANY, INT, INT)
def differing_bases(builder: Builder, codes: Any, index: Any, text: Any, position: Any, first: Any) -> Any:
    """Bit i tells whether `codes[index + i]` is not the code of a base at `text[position + i]`."""
    coded = _coded(builder, text, position, first)
    return builder.lane_mask(builder.icmp_unsigned("!=", builder.load_at(codes, index, _CODES), coded))
