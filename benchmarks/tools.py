"""moverb and its peers: how each builds an index and runs each task on one thread."""

import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.data import OLDER_SETS, SETS, Data
from benchmarks.measure import Command, measure

MOVERB_PROGRAM = str(Path(sys.executable).with_name("moverb"))


@dataclass(frozen=True)
class Tool:
    """Commands are templates, split at spaces before their fields are filled."""

    name: str
    index_name: str
    build: str
    align: str
    tasks: dict[str, str]
    sets: tuple[str, ...] = OLDER_SETS
    has_one_genome: bool = False  # the set's first

    @property
    def is_present(self) -> bool:
        return all(shutil.which(_fill(template.split()[0])[0]) for template in (self.build, self.align))

    def index_files(self, prefix: Path) -> list[Path]:
        return [prefix] if prefix.is_file() else list(prefix.parent.glob(f"{prefix.name}.*"))

    def build_command(self, fasta: Path, prefix: Path, threads: int, first: Path | None = None) -> Command:
        stem = prefix.with_suffix("")
        return _fill(self.build, fasta=fasta, index=prefix, stem=stem, threads=threads, first=first)

    def input_of(self, data: Data, name: str) -> Path:
        if self.has_one_genome:
            return data.first_genome(name)
        return data.genomes(name) if self.name.startswith("moverb") else data.fasta(name)

    def index(self, data: Data, name: str) -> Path:
        prefix = data.folder / self.index_name.format(name)
        if not self.index_files(prefix):
            measure(
                self.build_command(self.input_of(data, name), prefix, 2, data.first_genome(name)), cores=2
            )
        return prefix

    def command(
        self, data: Data, name: str, task: str, reads: list[Path], sam: Path | None = None
    ) -> Command:
        if sam is None:  # some peers insist on the suffix
            sam = data.scratch / "null.sam"
            if not sam.is_symlink():
                sam.symlink_to("/dev/null")
        template = self.align.replace("{task}", self.tasks[task])
        files = {"index": self.index(data, name), "first": data.first_genome(name), "sam": sam}
        return _fill(template, reads=reads[0], mates=reads[-1], **files)


def _fill(template: str, **fields: object) -> list[str]:
    return [word.format(moverb=MOVERB_PROGRAM, **fields) for word in template.split()]


def _moverb(name: str, index_name: str, options: str) -> Tool:
    return Tool(
        name,
        index_name,
        f"{{moverb}} build {{fasta}} -o {{index}} -t {{threads}} {options}",
        "{moverb} align {index} {reads} {task} -t 1 -o {sam}",
        {
            "one": "-k 7",
            "best": "-k 7 --report best",
            "all4": "-k 4 --report all",
            "ham4": "-k 4 --report all --metric hamming",
            "all10": "-k 10 --report all",
            "paired one": "{mates} -k 7",
            "paired best": "{mates} -k 7 --report best",
            **{mode: f"--{mode}" for mode in ("local", "lift")},
            **{f"paired {mode}": f"{{mates}} --{mode}" for mode in ("local", "lift")},
        },
        SETS,
    )


def _move_rb(name: str, suffix: str, support: str) -> Tool:
    return Tool(
        name,
        f"peers/{{}}.{suffix}",
        f"move-rb-build -f -c sa -p {{threads}} -s {support} -o {{stem}} {{fasta}}",
        "move-rb-locate -sam {sam} -seq -fastq {task} {index} {reads}",
        {
            "one": "-best -d edit -s min_u -k 7",
            "all4": "-d edit -s min_u -k 4",
            "ham4": "-d hamming -s min_u -k 4",
            "all10": "-d edit -s min_u -k 10",
        },
    )


def _columba(name: str, program: str, options: str) -> Tool:
    return Tool(
        name,
        f"peers/{{}}.{program}",
        f"{program}_build -r {{index}} -f {{fasta}}",
        f"{program} -r {{index}} -f {{reads}} -o {{sam}} -t 1 {{task}} {options}",
        {
            "best": "-a best -I 95",
            "all4": "-a all -e 4",
            "ham4": "-a all -e 4 -m hamming",
            "all10": "-a all -e 10",
            "paired best": "-F {mates} -a best -I 95 -nI -O fr -N 0 -X 1000",
        },
    )


MOVERB = _moverb("moverb", "{}.moverb", "")
MOVERB_RLZSA = _moverb("moverb rlzsa", "{}.rlzsa.moverb", "--locate rlzsa")
MOVERB_LIFT = _moverb("moverb --lift", "{}.lift.moverb", "--reference {first}")
MOVERB_ON_ONE = replace(_moverb("moverb", "{}.first.moverb", ""), has_one_genome=True)
MOVE_RB = _move_rb("Move-rb", "move-rb", "locate_move")
COLUMBA = _columba("Columba", "columba", "")
YARA = Tool(
    "Yara",
    "peers/{}.yara",
    "yara_indexer -o {index} {fasta}",
    "yara_mapper {task} -t 1 -o {sam} {index} {reads}",
    {"best": "-e 5 -y full -sa record"},
    ("staph", "ecoli100"),
)
PEERS = [  # the lossless ones
    MOVE_RB,
    _move_rb("Move-rb-rlzsa", "move-rb-rlzsa", "locate_rlzsa"),
    _columba("b-move", "bmove", "-aC"),
    COLUMBA,
    YARA,
]


def _heuristic(name: str, index_name: str, build: str, align: str) -> Tool:
    return Tool(name, index_name, build, align, {"one": "", "paired one": "{mates}"}, SETS, True)


BWA = _heuristic(
    "bwa mem",
    "peers/{}.first.bwa",
    "bwa index -p {index} {fasta}",
    "bwa mem -t 1 -o {sam} {index} {reads} {task}",
)
BWA_ON_ALL = replace(BWA, index_name="peers/{}.bwa", has_one_genome=False)
STROBEALIGN = _heuristic(
    "strobealign",
    "{}.first.fa.r150.sti",  # it insists on this name
    "strobealign --create-index -r 150 {fasta}",
    "strobealign --use-index -r 150 -t 1 -o {sam} {first} {reads} {task}",
)
MINIMAP2 = _heuristic(
    "minimap2",
    "peers/{}.first.mmi",
    "minimap2 -x sr -d {index} {fasta}",
    "minimap2 -ax sr -t 1 -o {sam} {index} {reads} {task}",
)
MINIBWA = _heuristic(
    "minibwa",
    "peers/{}.first.minibwa",
    "minibwa index {fasta} {index}",
    "minibwa map -t 1 -o {sam} {index} {reads} {task}",
)
MINIBWA_ON_ALL = replace(MINIBWA, index_name="peers/{}.minibwa", has_one_genome=False)
HEURISTICS = [MINIBWA, STROBEALIGN, MINIMAP2, BWA]
