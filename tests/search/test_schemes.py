"""The built-in schemes, the proof against plain enumeration, the generator, and scheme files."""

import random
import re
from collections import Counter
from itertools import accumulate, combinations_with_replacement

import cli
import pytest

from moverb_cli.errors import MoverbError
from moverb_cli.search.limits import MAX_ERRORS
from moverb_cli.search.schemes import Scheme, Search, scheme_source
from moverb_cli.search.schemes.design import LAYOUTS, design_scheme
from moverb_cli.search.schemes.files import format_scheme, parse_scheme, read_scheme
from moverb_cli.search.schemes.model import capped_scheme
from moverb_cli.search.schemes.proof import ProofTooLarge, missed_distribution
from moverb_cli.search.schemes.source import minu_path

NAMES = ["minu", "suffix-filter", "pigeonhole", "01"]
# Sums over the searches of the published minU schemes: upper bounds at each step, and all lower bounds.
PUBLISHED = {
    1: ([0, 2], 0),
    2: ([0, 4, 6], 4),
    3: ([0, 4, 12, 12], 10),
    4: ([0, 6, 14, 20, 20], 20),
    5: ([0, 6, 18, 26, 30, 30], 35),
    6: ([0, 8, 18, 30, 42, 42, 42], 56),
    7: ([0, 8, 24, 24, 56, 56, 56, 56], 84),
    8: ([0, 10, 23, 39, 58, 66, 69, 71, 72], 120),
    9: ([0, 11, 25, 42, 62, 80, 84, 87, 89, 90], 165),
    10: ([0, 12, 27, 45, 66, 90, 100, 104, 107, 109, 110], 220),
    11: ([0, 13, 29, 48, 70, 95, 117, 122, 126, 129, 131, 132], 286),
    12: ([0, 14, 31, 51, 74, 100, 129, 141, 146, 150, 153, 155, 156], 364),
    13: ([0, 15, 33, 54, 78, 105, 135, 161, 167, 172, 176, 179, 181, 182], 455),
}
TEXT = "p=3 k=2\n{0,1,2} {0,0,2} {0,1,2}\n{1,2,0} {0,1,1} {0,1,2}\n{2,1,0} {0,0,0} {0,2,2}\n"


def distributions(parts, errors):
    for totals in combinations_with_replacement(range(errors + 1), parts):
        yield tuple(b - a for a, b in zip((0, *totals), totals, strict=False))


def covers(search, errors):
    totals = accumulate(errors[part] for part in search.order)
    return all(
        low <= total <= high for low, total, high in zip(search.lower, totals, search.upper, strict=True)
    )


def missed(scheme):
    every = distributions(scheme.parts, scheme.errors)
    return {errors for errors in every if not any(covers(search, errors) for search in scheme.searches)}


def assert_well_formed(scheme, k):
    assert scheme.errors == k
    for order, lower, upper in scheme.searches:
        assert sorted(order) == list(range(scheme.parts))
        assert all(max(order[: step + 1]) - min(order[: step + 1]) == step for step in range(scheme.parts))
        assert list(lower) == sorted(lower) and list(upper) == sorted(upper)
        assert all(0 <= low <= high <= k for low, high in zip(lower, upper, strict=True))


def random_search(rng, parts, k):
    """Connected, with bounds that are mostly loose and need not be monotone."""
    order = [rng.randrange(parts)]
    while len(order) < parts:
        order.append(rng.choice([part for part in (min(order) - 1, max(order) + 1) if 0 <= part < parts]))
    lower = [rng.randint(0, k) if rng.random() < 0.15 else 0 for _ in order]
    upper = [rng.randint(0, k) if rng.random() < 0.25 else k + rng.randrange(2) for _ in order]
    return Search(tuple(order), tuple(lower), tuple(upper))


def random_scheme(rng):
    parts, k = rng.randint(1, 5), rng.randint(0, 4)
    return Scheme(tuple(random_search(rng, parts, k) for _ in range(rng.randint(1, 6))), parts, k)


def with_bound_moved(scheme, number, field, step, change):
    searches = list(scheme.searches)
    bounds = list(getattr(searches[number], field))
    bounds[step] += change
    searches[number] = searches[number]._replace(**{field: tuple(bounds)})
    return scheme._replace(searches=tuple(searches))


def written(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return str(path)


def headless(k):
    return format_scheme(scheme_source("minu")(k)).split("\n", 1)[1]


@pytest.mark.parametrize("name", NAMES)
def test_built_in_schemes_are_lossless(name):
    source = scheme_source(name)
    assert source(0) == Scheme((Search((0,), (0,), (0,)),), 1, 0)
    for k in range(14):
        assert_well_formed(source(k), k)
        assert all(search.upper[0] == 0 for search in source(k).searches)
        assert missed_distribution(source(k)) is None
        assert k > 6 or not missed(source(k))


@pytest.mark.parametrize("name", NAMES[1:])
def test_formulas_are_proved_at_fifty_errors(name):
    assert missed_distribution(scheme_source(name)(50)) is None
    assert_well_formed(scheme_source(name)(MAX_ERRORS), MAX_ERRORS)


def test_default_and_limits():
    default = scheme_source(None)
    assert default(13) == scheme_source("minu")(13)
    assert default(14) == scheme_source("suffix-filter")(14)
    with pytest.raises(MoverbError, match="at most 13 errors; give -k 13"):
        scheme_source("minu")(14)
    with pytest.raises(MoverbError, match="out of range"):
        default(MAX_ERRORS + 1)


@pytest.mark.parametrize("k", PUBLISHED)
def test_minu_is_as_tight_as_the_published_scheme(k):
    scheme = scheme_source("minu")(k)
    upper_sums, lower_sum = PUBLISHED[k]
    assert scheme.parts == len(scheme.searches) == k + 1
    for step, published in enumerate(upper_sums):
        assert sum(search.upper[step] for search in scheme.searches) <= published
    assert sum(sum(search.lower) for search in scheme.searches) >= lower_sum


@pytest.mark.parametrize("k", range(9))
def test_shipped_files_come_from_the_generator(k):
    assert format_scheme(design_scheme(k)) == minu_path(k).read_text()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_bound_of_a_design_can_be_tightened(layout):
    scheme = design_scheme(4, layout)
    assert_well_formed(scheme, 4)
    assert not missed(scheme)
    for number in range(5):
        for step in range(5):
            assert missed(with_bound_moved(scheme, number, "lower", step, 1))
            assert missed(with_bound_moved(scheme, number, "upper", step, -1))


def test_proof_agrees_with_enumeration():
    rng = random.Random(1)
    schemes = [random_scheme(rng) for _ in range(1500)]
    # One step from a good scheme, the misses are few and hard to find.
    for _ in range(400):
        good = scheme_source(rng.choice(NAMES))(rng.randint(1, 4))
        field, change = rng.choice([("lower", 1), ("upper", -1)])
        number, step = rng.randrange(len(good.searches)), rng.randrange(1, good.parts)
        schemes.append(with_bound_moved(good, number, field, step, change))
    verdicts = Counter()
    for scheme in schemes:
        found, expected = missed_distribution(scheme), missed(scheme)
        assert found in expected if expected else found is None, scheme
        verdicts[found is None] += 1
    assert min(verdicts[True], verdicts[False]) > 400


def test_proof_finds_a_miss_in_a_large_scheme():
    scheme = with_bound_moved(scheme_source("minu")(13), 6, "upper", 5, -1)
    errors = missed_distribution(scheme)
    assert sum(errors) <= 13 and not any(covers(search, errors) for search in scheme.searches)


def test_proof_gives_up_at_its_limit():
    with pytest.raises(ProofTooLarge):
        missed_distribution(scheme_source("minu")(13), max_work=1000)


def test_capping_keeps_what_each_search_covers():
    rng = random.Random(2)
    for _ in range(500):
        searches, parts, most = random_scheme(rng)
        k = rng.randint(0, most)
        capped = capped_scheme(searches[:1], parts, k)
        assert_well_formed(capped, k)
        assert missed(capped) == missed(Scheme(searches[:1], parts, k))


def test_a_file_serves_every_smaller_k(tmp_path):
    source = scheme_source(written(tmp_path / "five.txt", headless(5)))
    assert source(5) == scheme_source("minu")(5)
    assert source(0).parts == 1
    assert len(source(1).searches) == 2
    for k in range(5):
        assert_well_formed(source(k), k)
        assert not missed(source(k))
    with pytest.raises(MoverbError, match=r"five\.txt: .* at most 5 errors; give -k 5"):
        source(6)


def test_a_folder_falls_back_on_the_next_larger_k(tmp_path):
    with pytest.raises(MoverbError, match=r"no K/searches\.txt"):
        scheme_source(str(tmp_path))
    for k, text in {1: headless(1), 3: headless(3), 4: headless(3)}.items():
        written(tmp_path / str(k) / "searches.txt", text)
    source = scheme_source(str(tmp_path))
    assert [source(k).parts for k in range(4)] == [1, 2, 4, 4]
    assert not missed(source(2))
    with pytest.raises(MoverbError, match=r"4/searches\.txt: the scheme is lossy for k = 4"):
        source(4)
    with pytest.raises(MoverbError, match="at most 4 errors"):
        source(5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \n\n\t"])
def test_encodings_and_spacing_do_no_harm(tmp_path, encoding, line_end):
    path = tmp_path / "scheme.txt"
    path.write_bytes(TEXT.strip().replace(",", " , ").replace("\n", line_end).encode(encoding))
    assert format_scheme(read_scheme(path)) == TEXT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": no searches"),
        ("p=3 k=2\n", ": no searches"),
        (">chr1\nACGT\n", ", line 1: not a search"),
        (TEXT + "\n{0,1,2} {0,0,0}\n", ", line 6: not a search"),
        (TEXT + "p=3 k=2\n", ", line 5: not a search"),
        ("{0,1} {0,-1} {1,1}", ", line 1: '-1' is not a part or a bound"),
        ("{0} {0} {" + "9" * 5000 + "}", ", line 1: '9+' is not"),
        ("p=3 k=1\n{0,1} {0,0} {1,1}", ", line 2: 2 numbers in the order"),
        ("{0,1} {0,0} {1,1,1}", ", line 1: 3 numbers in the upper bounds"),
        ("{1,2} {0,0} {1,1}", ", line 1: the order is not a permutation"),
        ("{0,2,1} {0,0,0} {1,1,1}", ", line 1: the search is disconnected at part 2"),
        ("{0} {0} {64}", ": the scheme is for k = 64"),
        ("p=129 k=0\n{0} {0} {0}", ", line 2: 129 parts"),
        pytest.param("{0} {0} {0}\n" * 1025, ", line 1025: more than 1024 searches", id="many"),
        pytest.param("A" * 3_000_000, ": over 2 MiB", id="large"),
        ("{0,1} {0,0} {0,1}", r": the scheme is lossy for k = 1: .* \{1,0\}"),
        ("p=1 k=2\n{0} {0} {1}", r": the scheme is lossy for k = 2: .* \{2\}"),
        ("{0} {2} {1}", r": the scheme is lossy for k = 1: .* \{0\}"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, message):
    path = written(tmp_path / "bad.txt", text)
    with pytest.raises(MoverbError, match=re.escape(path) + message):
        scheme_source(path)


def test_fuzzed_files_are_lossless_or_refused(tmp_path):
    rng = random.Random(3)
    path = tmp_path / "fuzz.txt"
    pieces = [bytes([byte]) for byte in b"0123{},=pk -\n\r\0\xff\xfe"] + [b"", "²".encode(), b"\xff\xfe"]
    accepted = 0
    for _ in range(800):
        data = bytearray(rng.choice([TEXT, headless(2), headless(3)]).encode(rng.choice(["utf-8", "utf-16"])))
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(data))
            data[at : at + rng.choice([0, 1, 1, 24])] = rng.choice(pieces)
        path.write_bytes(data)
        try:
            scheme = read_scheme(path)
        except MoverbError as error:
            assert str(error).startswith(str(path)) and str(error).isprintable()
        else:
            accepted += 1
            assert_well_formed(scheme, scheme.errors)
            assert not missed(scheme)
            assert parse_scheme(format_scheme(scheme), "again") == scheme
    assert accepted > 20


def test_design_show_and_check_commands(tmp_path):
    path = tmp_path / "my scheme.txt"
    cli.moverb("scheme", "design", "-k", 2, "-o", path)
    assert path.read_text() == TEXT
    assert cli.moverb("scheme", "show", "-k", 2).stdout.decode() == TEXT
    assert cli.moverb("scheme", "show", "/dev/stdin", stdin=TEXT.encode()).stdout.decode() == TEXT
    assert (
        cli.moverb("scheme", "check", path).stdout == b"k=2 lossless: parts=3 searches=3 upper=10 lower=4\n"
    )
    assert cli.moverb("scheme", "check", "minu").stdout.count(b"lossless") == 14


def test_command_refusals(tmp_path):
    good, lossy = written(tmp_path / "good.txt", TEXT), written(tmp_path / "lossy.txt", "{0,1} {0,0} {0,1}")
    for arguments, status, message in [
        (["check", lossy], 1, b"{1,0}"),
        (["check", "minU"], 1, b"no such search scheme"),
        (["show", good, "-k", 1, "-o", good], 1, b"also an input"),
        (["show", "minu"], 2, b"Give -k"),
    ]:
        result = cli.moverb("scheme", *arguments, check=False)
        assert (result.returncode, result.stdout) == (status, b"")
        assert message in result.stderr
