from dataclasses import dataclass

from hbench.contracts import Floats, Part


@dataclass(frozen=True)
class Sum:
    """A model per component, with the forecasts added.

    Each model predicts one component from that component's lags, and from the same component of every covariate. The
    dip paper calls this decomposition-prediction-reconstruction (DPR), and the tsdp paper a three-stage decomposition
    ensemble (TSDPE).
    """

    def parts(self, components: int) -> list[Part]:
        return [Part((component,), target=component) for component in range(components)]

    def combine(self, predictions: Floats) -> Floats:
        return predictions.sum(axis=0)
