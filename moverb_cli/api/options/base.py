"""How a command declares its options, and those that most commands have."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from moverb_cli.api.options import values
from moverb_cli.api.options.cores import usable_cores
from moverb_cli.api.options.formats import check_name, promised_format
from moverb_cli.api.reporting import Reporter
from moverb_cli.errors import MoverbError
from moverb_cli.streams.output import is_same_output, is_sequence_file

REQUIRED = ...  # in place of a default
MAX_THREADS = 1024  # a choice: more is surely a typing error
_SPELLINGS = {"k": "'-k'", "threads": "'-t' / '--threads'", "output": "'-o' / '--output'"}
_SPELLINGS |= {name: f"'{name.upper()}'" for name in ("index", "reads", "mates", "inputs")}


class UsageError(MoverbError):
    """The options are wrong, whatever the data. The command line exits with status 2."""


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except values.BadValue as error:
        spelling = _SPELLINGS.get(name, f"'--{name.replace('_', '-')}'")
        raise UsageError(f"Invalid value for {spelling}: {error}") from None


class Option(NamedTuple):
    check: Callable[[Any], Any]
    default: Any  # as a user would give it, or a function that finds it

    def parse(self, name: str, value: Any) -> Any:
        if value is None and self.default is not REQUIRED:
            value = self.default() if callable(self.default) else self.default
            if value is None:
                return None
        with _naming(name):
            return self.check(value)


def option(check: Callable[[Any], Any], default: Any = None) -> Any:
    """Declares an option in a class. In an instance, the attribute is the checked value."""
    return Option(check, default)


def switch() -> Any:
    return Option(values.flag, False)


def refuse_if(applies: object, message: str) -> None:
    if applies:
        raise UsageError(message)


class NoEffect(NamedTuple):
    """A case in which options change nothing."""

    options: Sequence[str]
    case: str  # it ends the sentence "... has no effect"
    applies: bool


class Options:
    """The checked options of one run. Attributes have the long options' names."""

    threads: int = option(values.WholeNumber(1, MAX_THREADS), lambda: min(usable_cores(), MAX_THREADS))
    output: str | None = option(values.path)
    quiet: bool = switch()

    def __init__(self, passed: Mapping[str, Any], are_typed: bool = False) -> None:
        """None stands for the default. An option that was typed counts as given even at its default."""
        self._given = set(passed if are_typed else ())
        for name in dir(self):
            if isinstance(declared := getattr(type(self), name, None), Option):
                value = passed.get(name)
                setattr(self, name, declared.parse(name, value))
                if value is not None and (type(value), value) != (type(declared.default), declared.default):
                    self._given.add(name)
        self.refuse_conflicts()
        names = self.named_outputs().items()
        self.warnings = [warning for each in names for warning in self.check_output_name(*each)]

    def is_given(self, name: str) -> bool:
        return name in self._given

    def output_formats(self) -> Collection[str]:
        """Those of `formats.FORMATS` that -o can have."""
        return []

    def named_outputs(self) -> dict[str, Collection[str]]:
        """The same for each option that names a file to write."""
        return {"output": self.output_formats(), "stats": ["JSON"]}

    def check_output_name(self, name: str, written: Collection[str]) -> list[str]:
        """Refuse a name that promises another format, or return a warning where scripts may rely on it."""
        if not (path := getattr(self, name, None)):
            return []
        # A name that would destroy data is refused when it is opened, for that better reason.
        is_index = promised_format(path) == "an index" and is_same_output(path, getattr(self, "index", ""))
        if is_index or ("FASTA" not in written and is_sequence_file(path)):
            return []
        with _naming(name):
            return check_name(path, written)

    def refuse_conflicts(self) -> None:
        """Raise UsageError for values that do not go together."""

    def refuse_shared_outputs(self, *names: str) -> None:
        """Each of these options must name another file than -o and the earlier ones do."""
        taken = [self.output or "-"]
        for name in names:
            if path := getattr(self, name):
                is_shared = any(is_same_output(path, other) for other in taken)
                refuse_if(is_shared, f"--{name} needs a file of its own.")
                taken.append(path)

    def warn_of_no_effect(self, reporter: Reporter, *cases: NoEffect) -> None:
        """One warning for each case that applies, and of whose options the user gave any."""
        for options, case, applies in cases:
            idle = [each for each in options if each.lstrip("-").replace("-", "_") in self._given]
            if applies and idle:
                reporter.warn(f"{' and '.join(idle)} {'has' if len(idle) == 1 else 'have'} no effect {case}")
