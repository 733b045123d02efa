"""The text that several noisy versions stand for: each is aligned with a draft, and votes on its letters."""

from collections import Counter
from collections.abc import Mapping, Sequence

from rapidfuzz.distance import Levenshtein

from moverb_cli.analysis.pileup.tuning import PILEUP


def _ballots(draft: bytes, versions: Mapping[bytes, int]) -> list[Counter[bytes]]:
    """Ballot 2i is on what is inserted before the draft's letter i, and ballot 2i + 1 on that letter."""
    ballots = [Counter[bytes]() for _ in range(2 * len(draft) + 1)]
    for version, reads in versions.items():
        votes = [b""] * len(ballots)
        votes[1::2] = [draft[at : at + 1] for at in range(len(draft))]
        for edit in Levenshtein.editops(draft, version):
            letter = version[edit.dest_pos : edit.dest_pos + 1]
            if edit.tag == "insert":
                votes[2 * edit.src_pos] += letter
            else:
                votes[2 * edit.src_pos + 1] = letter if edit.tag == "replace" else b""
        for ballot, vote in zip(ballots, votes, strict=True):
            ballot[vote] += reads
    return ballots


def are_near(text: bytes, others: Sequence[bytes], most_errors: int) -> list[bool]:
    return [Levenshtein.distance(text, other, score_cutoff=most_errors) <= most_errors for other in others]


def _errors(text: bytes, versions: Mapping[bytes, int]) -> int:
    return sum(reads * Levenshtein.distance(text, own, score_hint=0) for own, reads in versions.items())


def _best_choices(ballots: list[Counter[bytes]], versions: Mapping[bytes, int]) -> list[bytes]:
    """The winner of each, or a strong rival that leaves fewer errors: equal alignments split its vote."""
    choices = [ballot.most_common(1)[0][0] for ballot in ballots]
    fewest, strong = _errors(b"".join(choices), versions), PILEUP.strong_rival * sum(versions.values())
    for number, ballot in enumerate(ballots):
        for rival, votes in ballot.most_common(2)[1:]:
            tried = [*choices[:number], rival, *choices[number + 1 :]] if votes >= strong else None
            if tried and (errors := _errors(b"".join(tried), versions)) < fewest:
                choices, fewest = tried, errors
    return choices


def voted_text(versions: Mapping[bytes, int]) -> bytes:
    """From each version's number of reads. A letter that lacks a clear majority is N."""
    draft = sorted(versions, key=len)[len(versions) // 2]
    ballots = _ballots(draft, versions)
    for _ in range(PILEUP.voting_rounds):
        if (better := b"".join(_best_choices(ballots, versions))) == draft:
            break
        draft, ballots = better, _ballots(better, versions)
    least = PILEUP.clear_majority * sum(versions.values())
    letters = zip(draft, ballots[1::2], strict=True)
    return bytes(own if ballot[bytes([own])] > least else ord("N") for own, ballot in letters)
