"""Whether models of a whole series can read the grid's records, and how they do."""

import logging

from hbench._engine.planning.datasets import Data
from hbench._errors import InputError
from hbench._pipeline.inputs.simulation import history
from hbench._pipeline.task import Task
from hbench._plugins.specs import Spec
from hbench._text import some_of

log = logging.getLogger("hbench")

_MOST_TOLD = 5


class Readings:
    """Collects what the models say of the records, so that a hundred like gauges give one sentence."""

    def __init__(self) -> None:
        self._sentences: dict[str, None] = {}
        self._left_out: dict[tuple[str, str], dict[str, None]] = {}  # the datasets, by simulator and objection
        self._objections: dict[tuple[str, Data], str | None] = {}

    def _objection(self, spec: Spec, data: Data, task: Task) -> str | None:
        if (str(spec), data) not in self._objections:
            model, objection = spec.build(), None
            try:
                if hasattr(model, "describe"):
                    self._sentences[str(model.describe(history(task, task.record, task.train_stop)))] = None
            except Exception as error:
                objection = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            self._objections[str(spec), data] = objection
        return self._objections[str(spec), data]

    def require(self, spec: Spec, data: Data, task: Task) -> None:
        if objection := self._objection(spec, data, task):
            raise InputError(f"{data.record.name} cannot be run with {spec}: {objection}")

    def where_possible(self, simulators: list[Spec | None], data: Data, task: Task) -> list[Spec | None]:
        """The simulators, with None for each that cannot read the record."""

        def if_usable(spec: Spec | None) -> Spec | None:
            objection = spec and self._objection(spec, data, task)
            if objection and data.record.covariates:
                self._left_out.setdefault((str(spec), objection), {})[data.record.name] = None
            return None if objection else spec

        return list(dict.fromkeys(map(if_usable, simulators)))

    def tell(self) -> None:
        for sentence in list(self._sentences)[:_MOST_TOLD]:
            log.info("%s", sentence)
        for (spec, objection), names in list(self._left_out.items())[:_MOST_TOLD]:
            log.info("Going on without %s for %s. %s", spec, some_of(list(names), 3), objection)
