"""An index's sequences by the names that another file gives them, as a primer scheme does."""

from functools import cached_property

from moverb_cli.errors import MoverbError
from moverb_cli.index.catalogue import names_of, own_names
from moverb_cli.index.circles import letters_around
from moverb_cli.index.contents import Index
from moverb_cli.streams.display import quoted


class NamedSequences:
    """A name is the index's, or else the one that a sequence had before `build` put its genome's in front."""

    def __init__(self, index: Index) -> None:
        self._index = index

    @cached_property
    def _numbers(self) -> dict[bytes, list[int]]:
        numbers: dict[bytes, list[int]] = {}
        for number, name in enumerate(own_names(self._index.sequences, self._index.genomes)):
            numbers.setdefault(name, []).append(number)
        return numbers | {name: [number] for number, name in enumerate(names_of(self._index.sequences))}

    def number(self, name: bytes, where: str) -> int:
        """`where` is the file and line that has the name."""
        numbers = self._numbers.get(name, [])
        if len(numbers) == 1:
            return numbers[0]
        example = quoted(names_of(self._index.sequences)[numbers[0] if numbers else 0])
        cause = f"{len(numbers)} sequences" if numbers else "no sequence"
        raise MoverbError(
            f"{where}: the index has {cause} named {quoted(name)}; in the first column, name the sequence "
            f"that the positions refer to as the index does, such as {example}"
        )

    def letters(self, name: bytes, start: int, end: int, where: str) -> bytes:
        """From 0, the end excluded. On a circle, they may cross the origin."""
        number = self.number(name, where)
        first, stop = self._index.sequences.starts[number : number + 2].tolist()
        length, circle = stop - first - 1, self._index.circle_lengths[number]
        if start >= length or end > length + circle:
            raise MoverbError(
                f"{where}: {quoted(name)} has only {length:,} letters; check that the positions refer to it"
            )
        return letters_around(self._index.text, first, stop - 1, first + start, first + end).tobytes()
