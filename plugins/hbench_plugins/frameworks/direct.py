from dataclasses import dataclass

from hbench.contracts import Floats, Part


@dataclass(frozen=True)
class Direct:
    """One model on the lags of all components, predicting the series itself.

    The tsdp paper's TSDP (section 2.4). It uses no component targets, and the components need not add up.
    """

    def parts(self, components: int) -> list[Part]:
        return [Part(tuple(range(components)))]

    def combine(self, predictions: Floats) -> Floats:
        return predictions[0]
