"""The decompositions of one series by one decomposer that a grid needs: which are cached, and which are still to do."""

import numpy as np

from hbench._digest import digest
from hbench._engine.running.cache import Cache
from hbench._pipeline.inputs.spans import Need, Sheet, decode, same_count
from hbench.contracts import Floats, Ints

BLOCK = 256  # spans whose stops fall in one stretch of this many steps share a cache entry


class Shelf:
    """An entry's key covers the values up to the end of its block, so a longer or later-altered record reuses it."""

    def __init__(self, need: Need, decomposer_key: str, cache: Cache) -> None:
        self.need = need
        self.seconds = 0.0
        self._cache = cache
        self._blocks = (decode(need.codes)[:, 1] - 1) // BLOCK
        self._keys = self._make_keys(decomposer_key)
        self._done = np.zeros(len(need.codes), dtype=bool)
        self._tails: Floats | None = None
        for block in np.unique(self._blocks).tolist():
            entry = cache.get(self._keys[block])
            if entry and entry["tails"].shape[2] >= need.tail:
                self._take(need.codes if need.whole else entry["codes"], entry["tails"][:, :, -need.tail :])

    def _make_keys(self, decomposer_key: str) -> dict[int, str]:
        values = self.need.values
        if self.need.whole:
            start, stop = decode(self.need.codes)[0]
            return {int(self._blocks[0]): digest(decomposer_key, "whole", values[start:stop])}
        keys, key = {}, decomposer_key
        for block in range(self._blocks[-1] + 1):
            keys[block] = key = digest(key, values[block * BLOCK : (block + 1) * BLOCK])
        return keys

    def _take(self, codes: Ints, tails: Floats) -> Ints:
        _, ours, theirs = np.intersect1d(self.need.codes, codes, assume_unique=True, return_indices=True)
        if self._tails is None:
            self._tails = np.empty((len(self._done), *tails.shape[1:]))
        same_count([self._tails, tails])
        self._tails[ours], self._done[ours] = tails[theirs], True
        return ours

    @property
    def missing(self) -> Ints:
        return self.need.codes[~self._done]

    def add(self, codes: Ints, tails: Floats, seconds: float) -> None:
        """Take in computed spans, and cache them beside those that other grids left in the same blocks."""
        rows = self._take(codes, tails)
        self.seconds += seconds
        assert self._tails is not None
        for block in np.unique(self._blocks[rows]).tolist():
            here = self._done & (self._blocks == block)
            codes, tails = self.need.codes[here], self._tails[here]
            old = None if self.need.whole else self._cache.get(self._keys[block])
            if old and old["tails"].shape[1] == tails.shape[1] and old["tails"].shape[2] >= self.need.tail:
                others = ~np.isin(old["codes"], codes)
                codes = np.concatenate([codes, old["codes"][others]])
                tails = np.concatenate([tails, old["tails"][others, :, -self.need.tail :]])
            self._cache.put(self._keys[block], codes=codes, tails=tails)

    def sheet(self, need: Need) -> Sheet:
        """The part that one run needs, once it is all there."""
        assert self._tails is not None
        rows = np.searchsorted(self.need.codes, need.codes)
        return Sheet(need.values, need.codes, self._tails[rows, :, -need.tail :])
