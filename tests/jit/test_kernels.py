"""Calling machine code: each set of argument types gets a version of its own."""

from typing import NamedTuple

import numpy as np
import pytest

from moverb_cli.jit import kernel
from moverb_cli.jit.machine import CHECKS_BOUNDS


class Task(NamedTuple):
    values: np.ndarray
    factor: int


@kernel
def scaled_sum(task, is_negated):
    total = 0
    for value in task.values:
        total += value * task.factor
    return -total if is_negated else total, is_negated


@kernel
def first_of(records, number):
    return records[number].first


def test_arguments_of_another_type_never_meet_the_old_code():
    values = np.arange(6)
    frozen = values.copy()
    frozen.flags.writeable = False
    for _ in range(2):
        for each in (values, values[::2], values[::-1], values.astype(np.uint8), frozen, values / 2):
            for factor in (3, np.int32(-2), 0.5):
                assert scaled_sum(Task(each, factor), False) == (each.astype(float).sum() * factor, False)
    assert scaled_sum(Task(values, 1), np.True_) == (-15, True)


def test_records_of_one_size_are_told_apart():
    for names in (["first", "second"], ["second", "first"]):
        records = np.array([(1, 2)], [(name, "i4") for name in names])
        assert first_of(records, 0) == records["first"][0]


def test_faults_become_exceptions():
    records = np.zeros(1, [("first", "i4")])
    with pytest.raises(TypeError, match="cannot take str"):
        first_of(records, "0")
    with pytest.raises(OverflowError):
        first_of(records, 2**70)
    if CHECKS_BOUNDS:
        with pytest.raises(IndexError):
            first_of(records, 1)
