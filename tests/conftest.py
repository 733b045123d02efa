import gc

import pytest

gc.set_threshold(200_000)  # as the command does: compiling makes many objects and no garbage


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, default=1, help="How many seeds each property test tries.")


def pytest_generate_tests(metafunc):
    marks = metafunc.definition.iter_markers("parametrize")
    if "seed" in metafunc.fixturenames and not any("seed" in mark.args[0] for mark in marks):
        metafunc.parametrize("seed", range(metafunc.config.getoption("seeds")))


pytest.register_assert_rewrite("brute_force", "cli")
