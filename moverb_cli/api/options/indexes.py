"""The options of the commands that make or show an index or a search scheme."""

from collections.abc import Collection, Sequence

from moverb_cli.api.options import values
from moverb_cli.api.options.base import REQUIRED, Options, option, refuse_if, switch
from moverb_cli.api.options.formats import FORMATS
from moverb_cli.api.options.values import Choice, WholeNumber
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes.design import LAYOUTS, MAX_DESIGN_ERRORS


class BuildOptions(Options):
    inputs: Sequence[str] = option(values.paths, ())
    output: str = option(values.path, REQUIRED)
    list: Sequence[str] = option(values.paths, ())
    genomes: str | None = option(values.genome_rule_or_table)
    groups: str | None = option(values.path)
    circular: bool = switch()
    circular_names: str | None = option(values.path)
    no_circular: bool = switch()
    reference: str | None = option(values.path)
    locate: str | None = option(Choice("move", "rlzsa", "none"))
    alphabet: str | None = option(Choice("dna", "protein", "bytes"))
    tmp_dir: str | None = option(values.folder)

    def output_formats(self) -> Collection[str]:
        return ["an index"]

    def refuse_conflicts(self) -> None:
        others = self.other_inputs()
        refuse_if(
            not (self.inputs or self.list), "Missing argument 'INPUT...'; give files, folders or --list FILE."
        )
        refuse_if(
            "-" in others and [*self.inputs, *others].count("-") > 1, "Only one input can be standard input."
        )
        refuse_if(self.circular and self.no_circular, "Give --circular or --no-circular.")
        refuse_if(self.circular and self.circular_names, "Give --circular or --circular-names.")

    @property
    def genome_table(self) -> str | None:
        return None if self.genomes in values.GENOME_RULES else self.genomes

    def other_inputs(self) -> Sequence[str]:
        """The files that options name."""
        paths = *self.list, self.genome_table, self.groups, self.circular_names, self.reference
        return [path for path in paths if path is not None]


class InfoOptions(Options):
    index: str = option(values.path, REQUIRED)
    more_files: list[str] = option(values.paths, ())
    genomes: bool = switch()
    sequences: bool = switch()
    json: bool = switch()
    groups: str | None = option(values.path)
    verify: bool = switch()
    against: list[str] = option(values.paths, ())

    def output_formats(self) -> Collection[str]:
        return ["JSON"] if self.json else []

    def refuse_conflicts(self) -> None:
        for path in self.more_files[:1]:
            refuse_if(not self.against, f"Got unexpected extra argument ({path}); files follow --against.")
        refuse_if(
            self.genomes and self.sequences and not self.json,
            "Give --genomes or --sequences; --json has both.",
        )


class ExtractOptions(Options):
    index: str = option(values.path, REQUIRED)
    regions: list[str] = option(values.texts, ())
    genome: list[str] = option(values.texts, ())
    reference: bool = switch()

    def output_formats(self) -> Collection[str]:
        """An index of bytes may hold any format, so `extract` looks again once it knows the alphabet."""
        return FORMATS

    def refuse_conflicts(self) -> None:
        refuse_if(self.regions and len(self.genome) > 1, "Regions can be of one --genome only.")
        refuse_if(self.genome and self.reference, "Give --genome or --reference.")


class SchemeOptions(Options):
    scheme: str | None = option(values.path)
    k: int | None = option(WholeNumber(0, MAX_ERRORS))


class DesignOptions(Options):
    k: int = option(WholeNumber(0, MAX_DESIGN_ERRORS), REQUIRED)
    layout: str | None = option(Choice(*LAYOUTS))
