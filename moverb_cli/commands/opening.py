"""How every command opens an index. It imports numba, so commands import it late."""

from moverb_cli.commands.console import Console
from moverb_cli.index.contents import Index
from moverb_cli.index.storage.file import open_index
from moverb_cli.index.storage.schema import Stored


def load_index(path: str, console: Console | None) -> Index:
    """An index of any format. The console, if there is one, is told of a conversion."""

    def convert(stored: Stored) -> Index:
        from moverb_cli.construct.convert import from_format_1

        index = from_format_1(stored)
        if console:
            console.note(
                f"{path} has format 1, and is converted each time that it is opened; "
                f"`moverb build {path} -o NEW` makes that permanent"
            )
        return index

    return open_index(path, convert)
