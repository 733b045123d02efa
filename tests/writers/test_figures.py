"""Saving figures."""

import pytest

from moverb_cli.writers.figures import open_figure


@pytest.mark.parametrize(("ending", "mark"), [("svg", b">$a_b$ <"), ("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_a_figure_is_whole_or_absent(tmp_path, ending, mark):
    path = tmp_path / f"figure.{ending}"
    with pytest.raises(KeyError), open_figure(str(path), []):
        raise KeyError
    assert not list(tmp_path.iterdir())
    with open_figure(str(path), []) as figure:
        figure.suptitle("$a_b$ ")
    assert mark in path.read_bytes()
