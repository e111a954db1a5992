"""Scaling and PCA, learned from the rows that a model is fitted on."""

from dataclasses import dataclass, replace

import numpy as np

from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.run import Options
from hbench.contracts import Floats, Ints, Layout


def _centre_and_width(values: Floats, scale: str) -> tuple[Floats, Floats]:
    columns = np.ascontiguousarray(values.T)  # NumPy is far quicker along a row than down a narrow table
    low, high = columns.min(axis=-1).astype(np.float64), columns.max(axis=-1).astype(np.float64)
    if scale == "none":
        return np.zeros_like(low), np.ones_like(low)
    if scale == "standard":
        centre, width = values.mean(axis=0, dtype=np.float64), values.std(axis=0, dtype=np.float64)
    else:
        centre, width = (low, high - low) if scale == "unit" else ((high + low) / 2, (high - low) / 2)
    # A column that varies by rounding alone must not be blown up into a signal.
    return centre, np.where(high - low > 1e-12 * np.maximum(high, -low).max(), width, 1.0)


def _principal_axes(x: Floats, pca: int | str) -> tuple[Floats, Floats]:
    from sklearn.decomposition import PCA

    most = min(x.shape)
    if pca == "mle" and most < x.shape[1]:
        raise ValueError(f"--pca mle needs at least as many samples as the {x.shape[1]} predictors; use fewer lags")
    keep = "mle" if isinstance(pca, str) else min(max(x.shape[1] - pca, 1), most)  # a number says how many to drop
    fitted = PCA(1 if most == 1 else keep, svd_solver="full").fit(x)
    if not fitted.n_components_:
        fitted = PCA(1, svd_solver="full").fit(x)
    return fitted.mean_, fitted.components_.T


@dataclass(frozen=True, eq=False)
class Scaler:
    x_centre: Floats
    x_width: Floats
    y_centre: float
    y_width: float
    pca: tuple[Floats, Floats] | None = None  # the mean, and the axes as columns

    @classmethod
    def learn(cls, table: Table, rows: Ints, options: Options) -> "Scaler":
        x_centre, x_width = _centre_and_width(table.x.take(rows, axis=0), options.scale)
        y_centre, y_width = _centre_and_width(table.y[rows], options.scale)
        scaler = cls(x_centre, x_width, float(y_centre), float(y_width))
        if options.pca is None:
            return scaler
        return replace(scaler, pca=_principal_axes(scaler.x(table.x[rows]), options.pca))

    def x(self, x: Floats) -> Floats:
        scaled = x - self.x_centre
        scaled /= self.x_width
        return scaled if self.pca is None else (scaled - self.pca[0]) @ self.pca[1]

    def y(self, y: Floats) -> Floats:
        return (y - self.y_centre) / self.y_width

    def back(self, y: Floats) -> Floats:
        return y * self.y_width + self.y_centre

    def layout(self, layout: Layout) -> Layout:
        if self.pca is None:
            return layout
        none = np.full(self.pca[1].shape[1], -1)
        return replace(layout, channel=none, lag=np.zeros_like(none), branch=none, own=None, series=none)
