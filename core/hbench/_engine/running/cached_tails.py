"""The tails of one set of spans that a grid needs: those that the cache has, and those that workers add."""

import numpy as np

from hbench._digest import digest
from hbench._engine.running.cache import Cache
from hbench._pipeline.inputs.decomposer import component_count
from hbench._pipeline.inputs.spans import SpanSet, Tails, rows_of
from hbench.contracts import Floats, Ints

BLOCK = 256  # spans whose stops fall in one stretch of this many steps share a cache entry
_MANY_SPANS, _SECONDS_TO_CACHE_A_SPAN = 1000, 1e-5
_STOP_FACTOR = 2**32  # version 1 of an entry stores a span as the one number stop * 2^32 + start


def _as_stored(spans: Ints) -> Ints:
    return spans[:, 1] * _STOP_FACTOR + spans[:, 0]


def _from_stored(numbers: Ints) -> Ints:
    stops, starts = np.divmod(numbers, _STOP_FACTOR)
    return np.column_stack([starts, stops])


class CachedTails:
    """An entry's key covers the values up to the end of its block, so a longer or later-altered record reuses it."""

    def __init__(self, wanted: SpanSet, decomposer_key: str, cache: Cache) -> None:
        self.wanted = wanted
        self.seconds = 0.0  # that the workers took
        self._cache = cache
        self._block_of_span = (wanted.spans[:, 1] - 1) // BLOCK
        self._keys = self._keys_by_block(decomposer_key)
        self._done = np.zeros(len(wanted), dtype=bool)
        self._components: Floats | None = None
        for block in np.unique(self._block_of_span).tolist():
            entry = cache.get(self._keys[block])
            if entry and entry["tails"].shape[2] >= wanted.tail:
                spans = wanted.spans if wanted.is_whole else _from_stored(entry["codes"])
                self._take(spans, entry["tails"][:, :, -wanted.tail :])

    def _keys_by_block(self, decomposer_key: str) -> dict[int, str]:
        values = self.wanted.values
        if self.wanted.is_whole:
            start, stop = self.wanted.spans[0]
            return {int(self._block_of_span[0]): digest(decomposer_key, "whole", values[start:stop])}
        keys, key = {}, decomposer_key
        for block in range(self._block_of_span[-1] + 1):
            keys[block] = key = digest(key, values[block * BLOCK : (block + 1) * BLOCK])
        return keys

    def _take(self, spans: Ints, components: Floats) -> Ints:
        """Keep those of the spans that are wanted, and return their rows."""
        rows = rows_of(spans, self.wanted.spans)
        is_wanted = rows >= 0
        if self._components is None:
            self._components = np.empty((len(self.wanted), *components.shape[1:]))
        component_count([self._components, components])
        self._components[rows[is_wanted]] = components[is_wanted]
        self._done[rows[is_wanted]] = True
        return rows[is_wanted]

    @property
    def missing(self) -> SpanSet:
        return self.wanted.take(~self._done)

    def add(self, computed: SpanSet, components: Floats, seconds: float) -> None:
        rows = self._take(computed.spans, components)
        self.seconds += seconds
        if len(computed) >= _MANY_SPANS and seconds < len(computed) * _SECONDS_TO_CACHE_A_SPAN:
            return  # computing them again is quicker than writing and reading them
        for block in np.unique(self._block_of_span[rows]).tolist():
            self._store(block)

    def _store(self, block: int) -> None:
        """Write a block's entry, keeping the spans that other grids left in it."""
        assert self._components is not None
        here, tail = self._done & (self._block_of_span == block), self.wanted.tail
        spans, components = _as_stored(self.wanted.spans[here]), self._components[here]
        old = None if self.wanted.is_whole else self._cache.get(self._keys[block])
        if old and old["tails"].shape[1] == components.shape[1] and old["tails"].shape[2] >= tail:
            others = ~np.isin(old["codes"], spans)
            spans = np.concatenate([spans, old["codes"][others]])
            components = np.concatenate([components, old["tails"][others, :, -tail:]])
        self._cache.put(self._keys[block], codes=spans, tails=components)

    def tails_of(self, part: SpanSet) -> Tails | None:
        """The part that one run needs, or None if the decomposer failed on some of it."""
        rows = rows_of(part.spans, self.wanted.spans)
        if self._components is None or not self._done[rows].all():
            return None
        return Tails(part, self._components[rows, :, -part.tail :])
