from dataclasses import dataclass

from hbench.contracts import Integer, Part
from hbench_plugins.frameworks.direct import Direct


@dataclass(frozen=True)
class DIP(Direct):
    """Decomposition-integration-prediction: one network, with a recurrent branch per component.

    Dense layers join the branches, and the network is trained once, on the series itself (dip paper, section 2.4). The
    model, lstm or gru, sets the kind and size of the branches with layers and units, and the joining layers with
    dense_layers and dense_units. A tuner searches 1 to 3 layers of 5 to 100 units for both. A covariate's component
    enters the branch of the same component.

    - per_layer: a tuner searches a width for each layer, as the paper does (its table 2). Otherwise it searches one
      width for the branches and one for the joining layers.
    """

    per_layer: bool = False

    @property
    def search_space(self) -> dict[str, Integer]:
        later_widths = ["units_2", "units_3", "dense_units_2", "dense_units_3"] if self.per_layer else []
        return {"dense_layers": Integer(1, 3)} | dict.fromkeys(["dense_units", *later_widths], Integer(5, 100))

    def objection(self, model: object) -> str | None:
        return None if getattr(model, "recurrent", False) else "dip needs a recurrent model, such as lstm or gru"

    def parts(self, components: int) -> list[Part]:
        return [Part(tuple(range(components)), branched=True)]
