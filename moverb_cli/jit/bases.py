"""Coding many letters of DNA at once. Like the other intrinsics, these check no bounds."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from moverb_cli.jit.intrinsics import I8, I64, address
from moverb_cli.jit.vectors import equal_lanes, shuffle, spread

CODED_LETTERS = 16
_LETTERS, _CODES = ir.VectorType(I8, CODED_LETTERS), ir.VectorType(ir.IntType(16), CODED_LETTERS)


def _coder(bases: bytes, is_reversed: bool) -> Any:
    @intrinsic
    def code(
        typing_context: Any, codes: Any, index: Any, text: Any, position: Any, first: Any, other: Any
    ) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            letters = builder.load(address(context, builder, text, args[2], args[3], _LETTERS), align=1)
            if is_reversed:
                letters = shuffle(builder, letters, letters, reversed(range(CODED_LETTERS)))
            letters, result = builder.zext(letters, _CODES), spread(builder, _CODES, args[5])
            for number, base in enumerate(bases):
                own = spread(builder, _CODES, builder.add(args[4], I64(number)))
                result = builder.select(equal_lanes(builder, letters, I64(base)), own, result)
            builder.store(result, address(context, builder, codes, args[0], args[1], _CODES), align=1)
            return context.get_dummy_value()

        return types.void(codes, types.int64, text, types.int64, types.int64, types.int64), generate

    return code


# (codes, index, text, position, first, other): write uint16 for the CODED_LETTERS at `text[position]`,
# or for their reverse complement. A, C, G and T get `first` and the next three, and all else gets `other`.
code_bases, code_turned_bases = _coder(b"ACGT", False), _coder(b"TGCA", True)
