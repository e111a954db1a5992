"""Stepwise decomposition as a scikit-learn transformer."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from hbench import _defaults
from hbench._api.decomposition import ready, tails, whole_number
from hbench._errors import InputError
from hbench._pipeline.inputs.decomposer import component_count, decompose
from hbench._plugins.specs import parse_one
from hbench.contracts import Floats

# Rows without an index are recognised by their first values: enough of them that a dry spell cannot match by chance.
_DISTINCT = 5


class StepwiseLags(TransformerMixin, BaseEstimator):
    """Lags of a series' components, where each row comes from a decomposition of the series up to that row.

    Rows are consecutive time steps, and each column of ``X`` is decomposed by itself. An output row belongs to the
    origin: lag 1 is a component's value at that very row, so pair it with a later target, such as ``flow.shift(-1)``.

    ``fit`` settles the parameters that are ``auto`` and keeps the rows. ``transform`` puts those of them that precede
    its own rows in front, so a test period gets the features that it would get as part of the whole record. A pandas
    index tells which rows precede. Without one, rows that repeat a stretch of the fitted ones are placed there, and
    any others are taken to follow the fitted period.

    Args:
        decomposer: A spec such as ``"vmd:k=8"``.
        lags: How many of each component's latest values become features.
        window: Decompose only so many values up to each row. By default, all of them.
        first_rows: What becomes of the first rows, which have fewer values behind them than the lags or the decomposer
            need. ``"pad"`` repeats the first value backwards; ``"nan"`` leaves their features missing.
        history: With False, ``transform`` uses none of the fitted rows, as for another station.
        jobs: The number of threads, by default one per core.

    Attributes:
        decomposers_: Per column, the decomposer with its learned parameters.
        n_components_: Per column, the number of components.
        n_features_in_: The number of columns.
        feature_names_in_: Their names, if they have any.
    """

    def __init__(
        self,
        decomposer: str = _defaults.DECOMPOSERS,
        lags: int = 7,
        *,
        window: int | None = None,
        first_rows: Literal["pad", "nan"] = "pad",
        history: bool = True,
        jobs: int | None = None,
    ) -> None:
        self.decomposer = decomposer
        self.lags = lags
        self.window = window
        self.first_rows = first_rows
        self.history = history
        self.jobs = jobs

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Learn the decomposer's ``auto`` parameters from ``X``, and keep its rows. ``y`` is ignored."""
        self._check_parameters()
        spec = parse_one("decomposer", self.decomposer)
        values, index = self._read(X, fitting=True)
        decomposers = [ready(spec, column) for column in values.T]
        if self.window is not None:
            whole_number("window", self.window, max(map(self._fewest, decomposers)))
        self.n_components_ = [
            len(decompose(each, np.resize(column, self._fewest(each))))
            for each, column in zip(decomposers, values.T, strict=True)
        ]
        self.decomposers_, self._values, self._index = decomposers, values, index
        return self

    def transform(self, X: ArrayLike) -> Floats:
        """One row per row of ``X``. The features are ordered by column, then component, then lag."""
        check_is_fitted(self, "decomposers_")
        values, index = self._read(X, fitting=False)
        before = self._rows_before(values, index) if self.history else 0
        record = np.concatenate([self._values[:before], values])
        return np.hstack([self._features(*each, before) for each in zip(self.decomposers_, record.T, strict=True)])

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Names such as ``flow_c2_lag1``: the second component of the column flow, at the origin."""
        check_is_fitted(self, "decomposers_")
        fitted = getattr(self, "feature_names_in_", None)
        columns = [f"x{column}" for column in range(self.n_features_in_)] if fitted is None else list(fitted)
        if input_features is not None:
            given = list(np.asarray(input_features, dtype=object))
            if fitted is not None and given != columns:
                raise InputError(f"input_features is not equal to feature_names_in_, which is {columns}.")
            if len(given) != len(columns):
                raise InputError(f"input_features should have length equal to the number of columns, {len(columns)}.")
            columns = given
        names = [
            f"{column}_c{component + 1}_lag{lag + 1}"
            for column, components in zip(columns, self.n_components_, strict=True)
            for component in range(components)
            for lag in range(self.lags)
        ]
        return np.array(names, dtype=object)

    def _check_parameters(self) -> None:
        whole_number("lags", self.lags, 1)
        if self.jobs not in (None, -1):
            whole_number("jobs", self.jobs, 1)
        if self.first_rows not in ("pad", "nan"):
            raise InputError(f'first_rows must be "pad" or "nan", not {self.first_rows!r}.')
        if not isinstance(self.history, bool | np.bool_):
            raise InputError(f"history must be True or False, not {self.history!r}.")

    def _read(self, X: Any, fitting: bool) -> tuple[Floats, pd.Index | None]:
        """A copy of the values, with shape (rows, columns), and the index if it tells their order."""
        index = _ordering(X)
        if isinstance(X, pd.Series):
            X = X.to_frame()
        elif (fitting or self.n_features_in_ == 1) and isinstance(X, list | tuple | np.ndarray) and np.ndim(X) == 1:
            X = np.reshape(X, (-1, 1))
        try:
            values = validate_data(self, X, reset=fitting, dtype=np.float64, ensure_all_finite=False, copy=True)
        except ValueError as error:
            raise InputError(str(error)) from error
        if not (finite := np.isfinite(values).all(axis=1)).all():
            raise InputError(
                f"Row {np.argmin(finite)} of X holds NaN or infinity. Fill gaps from earlier values first, as pandas' "
                "ffill() does: interpolation looks ahead."
            )
        return values, index

    def _rows_before(self, values: Floats, index: pd.Index | None) -> int:
        """How many of the fitted rows precede these."""
        if index is not None and self._index is not None and not _both_renumbered(index, self._index):
            try:
                return int((self._index < index[0]).sum())
            except TypeError:
                raise InputError(
                    f"The index of X ({index.dtype}) cannot be compared with the fitted one ({self._index.dtype}). "
                    "Index both alike."
                ) from None
        return _position_by_values(self._values, values)

    def _fewest(self, decomposer: Any) -> int:
        return max(int(self.lags), getattr(decomposer, "min_length", 1))

    def _features(self, decomposer: Any, series: Floats, first: int) -> Floats:
        """Shape (rows from ``first`` on, components * lags)."""
        fewest, lags = self._fewest(decomposer), int(self.lags)
        stops = np.arange(first, len(series)) + 1
        short, full = stops[stops < fewest], stops[stops >= fewest]
        pieces = []
        if len(short):
            padded = np.pad(series[:fewest], (fewest - 1, 0), mode="edge")
            pieces.append(tails(decomposer, padded, np.column_stack([short - 1, short - 1 + fewest]), lags, 1))
        if len(full):
            spans = np.column_stack([np.maximum(full - int(self.window or len(series)), 0), full])
            pieces.append(tails(decomposer, series, spans, lags, self.jobs))
        component_count(pieces)
        features = np.concatenate(pieces)[:, :, ::-1].reshape(len(stops), -1)
        return np.where((stops < fewest)[:, None], np.nan, features) if self.first_rows == "nan" else features


def _ordering(X: Any) -> pd.Index | None:
    """The index of a pandas object, if it holds times or row numbers."""
    if not isinstance(X, pd.Series | pd.DataFrame):
        return None
    if not (isinstance(X.index, pd.DatetimeIndex | pd.PeriodIndex) or X.index.dtype.kind in "ium"):
        return None
    if not (X.index.is_monotonic_increasing and X.index.is_unique):
        raise InputError(
            "The rows of X must be in time order, each time once, but its index is not. Sort it, and split it with "
            "TimeSeriesSplit or shuffle=False."
        )
    return X.index


def _both_renumbered(one: pd.Index, other: pd.Index) -> bool:
    """Two tables that both count their rows from 0, as after reset_index(), do not say which comes first."""
    return all(index.dtype.kind in "iu" and index[0] == 0 for index in (one, other))


def _position_by_values(fitted: Floats, values: Floats) -> int:
    """Where among the fitted rows these begin, or else the number of fitted rows."""
    firsts = np.sort(np.unique(values, axis=0, return_index=True)[1])
    telling = len(firsts) >= _DISTINCT
    opening = (values[: firsts[_DISTINCT - 1] + 1] if telling else values)[: len(fitted)]
    starts = np.arange(len(fitted) - len(opening) + 1 if telling else 1)
    for offset, row in enumerate(opening):
        starts = starts[(fitted[starts + offset] == row).all(axis=1)]
    if 0 in starts:  # by the opening alone, so that a record with other later values keeps its early features
        return 0
    # A gauge's rounded recessions repeat, so anywhere else all the shared rows must agree, and in one place only.
    fits = [start for start in starts if np.array_equal(fitted[start:][: len(values)], values[: len(fitted) - start])]
    return int(fits[0]) if len(fits) == 1 else len(fitted)
