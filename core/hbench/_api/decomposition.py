"""Decomposing a series outside a grid."""

import operator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hbench import _defaults
from hbench._errors import InputError
from hbench._pipeline.inputs import decomposer as checked
from hbench._pipeline.inputs.spans import SpanSet, compute_tails
from hbench._plugins.specs import Spec, parse_one
from hbench.contracts import Floats, Ints

_PIECES_PER_THREAD = 8


def as_series(values: ArrayLike) -> Floats:
    try:
        series = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("The values must be numbers: a list, an array or a pandas Series.") from None
    if series.ndim != 1 or not series.size:
        raise InputError(f"The values must be one series that is not empty, but their shape is {series.shape}.")
    if not np.isfinite(series).all():
        raise InputError(
            f"Value {np.argmin(np.isfinite(series))} is missing or infinite. Fill gaps from earlier values first, "
            "as pandas' ffill() does."
        )
    return series


def ready(spec: Spec, training: Floats) -> Any:
    """The decomposer, with whatever it chooses from data chosen from ``training``."""
    try:
        _check_length(spec, len(training))
        spec = spec.fill(checked.learn(spec, training))
    except ValueError as error:
        raise InputError(str(error)) from error
    _check_length(spec, len(training))
    return spec.build()


def _check_length(spec: Spec, length: int) -> None:
    needed = getattr(spec.build(), "min_length", 1)
    if length < needed:
        raise InputError(f"{length} values are too short for {spec}, which needs {needed}. Give it more.")


def tails(decomposer: Any, series: Floats, spans: Ints, tail: int, jobs: int | None) -> Floats:
    """Shape (spans, components, tail), on several threads if the decomposer allows."""
    import joblib

    threads = joblib.cpu_count() if jobs in (None, -1) else max(jobs, 1)
    wanted = SpanSet(series, spans, tail)
    if threads == 1 or not getattr(decomposer, "threadsafe", False):
        return compute_tails(decomposer, wanted).components
    # The longest spans go first, so that the threads end together.
    pieces = np.array_split(np.arange(len(spans)), min(threads * _PIECES_PER_THREAD, len(spans)))[::-1]
    pool = ThreadPoolExecutor(threads)
    try:
        done = list(pool.map(lambda rows: compute_tails(decomposer, wanted.take(rows)).components, pieces))
    finally:
        pool.shutdown(cancel_futures=True)
    return np.concatenate(done[::-1])


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return operator.index(value)


def decompose(values: ArrayLike, decomposer: str = _defaults.DECOMPOSERS) -> Floats:
    """Decompose a series at once, by a spec such as ``"vmd:k=8"``. The result has shape (components, len(values)).

    Every value of a component may depend on later values of the series. For forecasting, use ``stepwise``.
    """
    series = as_series(values)
    return checked.decompose(ready(parse_one("decomposer", decomposer), series), series)


def stepwise(
    values: ArrayLike,
    decomposer: str = _defaults.DECOMPOSERS,
    start: int = 100,
    tail: int = 7,
    *,
    window: int | None = None,
    jobs: int | None = None,
) -> Floats:
    """The last ``tail`` values of the decomposition of every prefix of at least ``start`` values.

    The result has shape (len(values) - start + 1, components, tail), and row ``i`` depends on the first ``start + i``
    values alone. Parameters set to ``auto`` are chosen from the first ``start`` values. With ``window``, only the last
    so many values of each prefix are decomposed. ``jobs`` is the number of threads, by default one per core.
    """
    series, spec = as_series(values), parse_one("decomposer", decomposer)
    tail = whole_number("tail", tail, 1)
    start = whole_number("start", start, tail)
    if start > len(series):
        raise InputError(f"start is {start}, but the series has only {len(series)} values. Lower it.")
    built = ready(spec, series[:start])
    width = (
        len(series) if window is None else whole_number("window", window, max(tail, getattr(built, "min_length", 1)))
    )
    stops = np.arange(start, len(series) + 1)
    return tails(built, series, np.column_stack([np.maximum(stops - width, 0), stops]), tail, jobs)
