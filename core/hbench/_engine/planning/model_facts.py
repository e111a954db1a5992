"""What planning asks of a model, remembered from grid to grid.

Building a model may import a library for seconds, which a grid that only reuses its runs has no need of. An answer is
kept under the code and the parameters that gave it, so an edited plugin is asked again.
"""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from hbench._digest import digest
from hbench._engine.planning.planned_run import pipeline_code, plugin_key
from hbench._engine.running.cache import Cache
from hbench._pipeline.inputs.simulation import is_series_model
from hbench._plugins.fingerprint import fingerprint
from hbench._plugins.registry import LOCAL
from hbench._plugins.specs import Spec


class ModelFacts:
    def __init__(self, usable: Callable[[Spec], Spec]) -> None:
        self._usable, self._cache = usable, Cache()
        self._answers: dict[str, dict[str, Any]] = {}  # by cache entry, of which each plugin has one, and by question
        self._changed: set[str] = set()
        self._unbuilt: dict[str, Spec] = {}

    def _cached(self, entry: str) -> dict[str, Any]:
        found = self._cache.get(entry)
        return dict(json.loads(str(found["facts"]))) if found else {}

    def ask(self, model: Spec, question: list[Any], answer: Callable[[], Any]) -> Any:
        """What ``answer`` gives, or gave. ``question`` holds all else that this depends on."""
        if model.plugin.package == LOCAL:  # it was imported along with its script
            return answer()
        entry = digest("facts", model.name, fingerprint(model.plugin), pipeline_code())
        if entry not in self._answers:
            self._answers[entry] = self._cached(entry)
        answers, key = self._answers[entry], digest(str(model), model.params, question)
        if key in answers:
            self._unbuilt[plugin_key(model)] = model
        else:
            answers[key] = answer()
            self._changed.add(entry)
        return answers[key]

    def is_raw(self, model: Spec) -> bool:
        """Whether the model takes its predictors unscaled. One that is no model at all is refused."""
        return bool(self.ask(model, ["raw"], lambda: bool(getattr(self._usable(model).build(), "raw", False))))

    def is_univariate(self, model: Spec) -> bool:
        return bool(self.ask(model, ["univariate"], lambda: bool(getattr(model.build(), "univariate", False))))

    def simulates(self, model: Spec) -> bool:
        """Whether it is a model of a whole series."""
        return bool(self.ask(model, ["simulates"], lambda: is_series_model(model.build())))

    def check(self) -> None:
        """Before any work: a model that was only remembered may have lost its library since."""
        for model in self._unbuilt.values():
            self._usable(model)

    def save(self, cache: Cache) -> None:
        for entry in self._changed:
            cache.put(entry, facts=np.array(json.dumps(self._cached(entry) | self._answers[entry])))
