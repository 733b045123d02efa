"""Seeded collections and reads, rich in what goes wrong."""

from brute_force import reverse_complement


def letters(rng, length, alphabet="ACGT"):
    return "".join(rng.choices(alphabet, k=length))


def mutate(rng, text, edits, kinds="sid", alphabet="ACGT"):
    """Edits favour the two ends, where alignments tie."""
    text = list(text)
    for _ in range(edits):
        if not text:
            break
        near_end = rng.choice([0, 1, 2, len(text) - 3, len(text) - 2, len(text) - 1]) % len(text)
        position, kind = near_end if rng.random() < 0.3 else rng.randrange(len(text)), rng.choice(kinds)
        text[position : position + (kind != "i")] = "" if kind == "d" else rng.choice(alphabet)
    return "".join(text)


def awkward_collection(rng, scale=1):
    """Relatives, tandem repeats, homopolymers, N and IUPAC letters, and very short sequences."""
    pieces = [
        letters(rng, 90 * scale),
        mutate(rng, letters(rng, rng.randint(2, 7)) * 14 * scale, 3),
        letters(rng, 40 * scale),
        rng.choice("ACGT") * 25 * scale,
        letters(rng, 30 * scale, "AC"),
        "N" * rng.randint(1, 6),
        letters(rng, 60 * scale),
    ]
    ancestor = "".join(pieces)
    sequences = {"first": letters(rng, rng.randint(1, 9))}
    for number in range(4):
        relative = mutate(rng, ancestor, 5 * number * scale, alphabet="ACGTACGTNRYK")
        sequences[f"relative{number}"] = relative[rng.randrange(20) : len(relative) - rng.randrange(20)]
    sequences["inverse"] = reverse_complement(ancestor[50 : 150 * scale])
    sequences["piece"] = ancestor[20 : 20 + rng.randint(10, 30)]
    return sequences | {"last": letters(rng, 1)}


def read_from(rng, sequences, length, edits, kinds="sid"):
    """A read that may hang over the ends of its sequence, from either strand."""
    margin = letters(rng, rng.randint(0, edits))
    text = margin + rng.choice(list(sequences.values())) + margin[::-1]
    last = max(len(text) - length, 0)
    start = rng.choice([0, last, *(rng.randint(0, last) for _ in range(4))])
    read = mutate(rng, text[start : start + length], rng.randint(0, edits), kinds, "ACGTACGTN") or "A"
    return reverse_complement(read) if rng.random() < 0.5 else read


def reads_from(rng, sequences, count, lengths, edits, kinds="sid"):
    return {
        f"r{number}": read_from(rng, sequences, rng.choice(lengths), edits, kinds) for number in range(count)
    }


def genbank(locus, sequence):
    """A record whose LOCUS line goes on with `locus`."""
    lines = (
        f"{start + 1:>9} {sequence[start : start + 60].lower()}\n" for start in range(0, len(sequence), 60)
    )
    return f"LOCUS       {locus}\nFEATURES             Location/Qualifiers\nORIGIN\n{''.join(lines)}//\n"
