from dataclasses import dataclass

from hbench.contracts import Floats, Part


@dataclass(frozen=True)
class Direct:
    """One model on the lags of all components, predicting the series itself.

    The tsdp paper's two-stage decomposition prediction (TSDP, section 2.4) works this way. It uses no component
    targets, and the components need not add up to the series.
    """

    def parts(self, components: int) -> list[Part]:
        return [Part(tuple(range(components)))]

    def combine(self, predictions: Floats) -> Floats:
        return predictions[0]
