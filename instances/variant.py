"""What sets a graph's problem apart from a round trip on symmetric weights, without the weights."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple


class Variant(NamedTuple):
    """Its fields are also the columns of a source, in the store and in archives."""

    directed: bool = False
    forbidden_arcs: int = 0
    open_path: bool = False
    path_start: int | None = None
    path_end: int | None = None

    def words(self, labels: Sequence[Hashable] | None = None) -> str:
        """Return the variant in words, such as `directed, 3 forbidden arcs`; empty for the usual problem."""
        ends = (("from", self.path_start), ("to", self.path_end))
        path = "open path" + "".join(
            f" {word} {labels[row] if labels else f'vertex {row}'}" for word, row in ends if row is not None
        )
        forbidden = f"{self.forbidden_arcs:,} forbidden arc{'s' if self.forbidden_arcs > 1 else ''}"
        parts = (("directed", self.directed), (forbidden, self.forbidden_arcs), (path, self.open_path))
        return ", ".join(words for words, holds in parts if holds)


USUAL = Variant()
