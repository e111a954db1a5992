from dataclasses import dataclass
from typing import ClassVar

from hbench.contracts import Integer, Part
from hbench_plugins.frameworks.direct import Direct


@dataclass(frozen=True)
class DIP(Direct):
    """One recurrent branch per component, joined by dense layers and trained once on the series itself.

    Decomposition-integration-prediction (dip paper, section 2.4). The model, lstm or gru, sets the kind and size of
    the branches with layers and units, and the joining layers with dense_layers and dense_units. A tuner searches
    1 to 3 layers of 5 to 100 units for both. A covariate's component enters the branch of the same component.
    """

    search_space: ClassVar = {"dense_layers": Integer(1, 3), "dense_units": Integer(5, 100)}

    def objection(self, model: object) -> str | None:
        return None if getattr(model, "recurrent", False) else "dip needs a recurrent model, such as lstm or gru"

    def parts(self, components: int) -> list[Part]:
        return [Part(tuple(range(components)), branched=True)]
