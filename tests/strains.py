"""Strains made from a reference, in which every letter knows where it came from."""

from typing import NamedTuple

from brute_force import reverse_complement
from generators import letters


class Strain(NamedTuple):
    text: str
    origins: list  # of each letter: the reference's sequence, its position and the strand; or None

    @classmethod
    def of(cls, name, text):
        return cls(text, [(name, position, 1) for position in range(len(text))])

    @classmethod
    def novel(cls, text):
        return cls(text, [None] * len(text))

    def cut(self, start, end=None):
        return Strain(self.text[start:end], self.origins[start:end])

    def then(self, *others):
        parts = [self, *others]
        return Strain("".join(part.text for part in parts), [o for part in parts for o in part.origins])

    def reversed(self):
        origins = [origin and (*origin[:2], -origin[2]) for origin in reversed(self.origins)]
        return Strain(reverse_complement(self.text), origins)

    def substituted(self, rng, positions):
        text = list(self.text)
        for position in positions:
            text[position] = rng.choice([base for base in "ACGT" if base != text[position]])
        return Strain("".join(text), self.origins)

    def diverged(self, rng, share, indels=0, longest=10):
        """With a share of its letters substituted, and so many indels, evenly spaced."""
        size = len(self.text)
        strain = self.substituted(rng, rng.sample(range(size), int(share * size)))
        for number in range(indels, 0, -1):
            at, length = number * size // (indels + 1), rng.randint(1, longest)
            if rng.random() < 0.5:
                strain = strain.cut(0, at).then(strain.cut(at + length))
            else:
                strain = strain.cut(0, at).then(Strain.novel(letters(rng, length)), strain.cut(at))
        return strain
