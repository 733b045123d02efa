"""Numbers as SAM spells them, for kernels. Each scan returns the value and where it ends."""

from moverb_cli.jit import Array, inline, routine
from moverb_cli.jit.intrinsics import unsigned

_ZERO, _NINE, _PLUS, _MINUS, _POINT, _SMALL_E, _CAPITAL_E = b"09+-.eE"
_SATURATED = 10**17  # outside every range of SAM, and more digits than a float has


@inline
def is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _NINE


@inline
def _after_sign(text: Array, start: int, stop: int) -> int:
    return start + (start < stop and (text[unsigned(start)] == _PLUS or text[unsigned(start)] == _MINUS))


@routine
def scan_integer(text: Array, start: int, stop: int) -> tuple[int, int]:
    """The longest match of `[-+]?[0-9]+`. Without one, it ends at `start`."""
    first = position = _after_sign(text, start, stop)
    value = 0
    while position < stop and is_digit(text[unsigned(position)]):
        value = min(10 * value + text[unsigned(position)] - _ZERO, _SATURATED)
        position += 1
    if position == first:
        return 0, start
    return -value if text[unsigned(start)] == _MINUS else value, position


@routine
def scan_float(text: Array, start: int, stop: int) -> tuple[float, int]:
    r"""The longest match of `[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?`. Without one, it ends at `start`."""
    end = start
    digits = exponent = 0
    in_fraction = False
    for position in range(_after_sign(text, start, stop), stop):
        if text[position] == _POINT and not in_fraction:
            in_fraction = True
            continue
        if not is_digit(text[position]):
            break
        if digits < _SATURATED:
            digits = 10 * digits + text[position] - _ZERO
        else:
            exponent += 1
        exponent -= in_fraction
        end = position + 1
    if end == start:
        return 0.0, start
    if end < stop and (text[end] == _SMALL_E or text[end] == _CAPITAL_E):
        power, power_end = scan_integer(text, end + 1, stop)
        if power_end > end + 1:
            exponent, end = exponent + power, power_end
    scale = 10.0 ** float(min(abs(exponent), 300))
    value = digits * scale if exponent >= 0 else digits / scale
    return -value if text[start] == _MINUS else value, end
