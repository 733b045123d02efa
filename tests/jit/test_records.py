"""Records are written whole or not at all."""

from typing import NamedTuple

import numpy as np
import pytest

from moverb_cli.jit import kernel
from moverb_cli.jit.records import Bool, Float64, Int32, Int64, UInt8, load, record_type, store


class Inner(NamedTuple):
    wide: Int64
    narrow: Int32


class Outer(NamedTuple):
    small: UInt8
    inner: Inner
    share: Float64
    is_set: Bool


@kernel
def write_and_copy(records, value):
    store(records[0], Outer(is_set=True, share=0.5, inner=Inner(wide=value << 40, narrow=value), small=200))
    store(records[1], load(records[0]))
    return load(records[1].inner)


@kernel
def write_part(records):
    store(records[0], Inner(wide=1, narrow=2))


def test_every_field_is_stored_and_loaded():
    records = np.full(2 * record_type(Outer).itemsize, 0xA5, np.uint8).view(record_type(Outer))
    assert write_and_copy(records, -3) == Inner(-3 << 40, -3)
    assert records.tolist() == [(200, (-3 << 40, -3), 0.5, True)] * 2


def test_other_fields_do_not_compile():
    with pytest.raises(TypeError, match="does not define this record"):
        write_part(np.zeros(1, record_type(Outer)))
