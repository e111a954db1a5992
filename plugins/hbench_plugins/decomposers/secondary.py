"""Secondary decomposition: one decomposer, and then another on its fastest component."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge

from hbench import InputError
from hbench.contracts import Floats, Ints, Wrapped
from hbench_plugins.decomposers._entropy import group_by_entropy
from hbench_plugins.decomposers._spans import by_length, end_to_end

BATCH = 1 << 17  # values whose components are held whole at one time
NEGLIGIBLE = 1e-9  # a component with less than this share of the largest one's size is rounding


@dataclass(frozen=True)
class Secondary:
    """Secondary decomposition: decompose, group the components if asked, and decompose the fastest again.

    The result is the components of `second`, followed by the other components or groups of `first`. They add up to the
    series if those of both decomposers do, which for `vmd` takes `second.residual=true`.

    Source: the design that is published as CEEMDAN-VMD, or as CEEMDAN-SE-VMD with groups. Sample entropy is that of
    Richman and Moorman (2000), with m = 2 and r = 0.2 standard deviations. The groups and the fastest component are
    chosen once, from the training period alone.

    Parameters:

    - first: any decomposer. Set its parameters with dotted keys, as in `secondary:first.trials=20`.
    - second: any decomposer, as in `secondary:second=vmd:second.k=4`. It chooses its `auto` parameters from the
      fastest component of the training period.
    - groups: which components of `first` to add together; by default none. A number makes that many groups of like
      sample entropy, by Ward's clustering. Text lists the groups between slashes, counting from 1, as in
      `1+2/3+4+5/6`. Components that the text leaves out form one more group.
    - fastest: the component or group that is decomposed again, counting from 1. `auto` takes the one whose changes
      from step to step are largest beside its spread.
    """

    first: Annotated[Wrapped, "ceemdan"]
    second: Annotated[Wrapped, "vmd"]
    groups: Annotated[int, Ge(1)] | str | None = None
    fastest: Annotated[int, Ge(1)] | Literal["auto"] = "auto"

    def __post_init__(self) -> None:
        if isinstance(self.groups, str):
            _listed(self.groups)

    @property
    def min_length(self) -> int:
        return max(self.first.min_length, self.second.min_length)

    @property
    def threadsafe(self) -> bool:
        return self.first.threadsafe and self.second.threadsafe

    def learn(self, values: Floats) -> dict[str, Any]:
        learned = self.first.learn(values)
        components = self.first.with_learned(learned).decompose(values)
        if isinstance(self.groups, int):
            _require_within("groups", self.groups, len(components))
            found = group_by_entropy(components, self.groups)
            learned["groups"] = "/".join("+".join(str(member + 1) for member in group) for group in found)
        groups = replace(self, groups=learned.get("groups", self.groups))._grouped(components)
        if self.fastest == "auto":
            learned["fastest"] = _fastest(groups) + 1
        fastest = learned.get("fastest", self.fastest)
        _require_within("fastest", fastest, len(groups))
        return learned | self.second.learn(groups[fastest - 1])

    def decompose(self, values: Floats) -> Floats:
        fastest, others = self._parted(self.first.decompose(values))
        return np.concatenate([self.second.decompose(fastest), others])

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        def components(batch: Ints) -> Floats:
            length = int(batch[0, 1] - batch[0, 0])  # `second` reads the whole of a span's fastest component
            fastest, others = self._parted(self.first.tails(values, batch, length))
            return np.concatenate([self.second.tails(*end_to_end(fastest), tail), others[:, :, -tail:]], axis=1)

        return by_length(components, spans, BATCH)

    def _parted(self, components: Floats) -> tuple[Floats, Floats]:
        """From shape (..., components, steps), the fastest group (..., steps) and the others (..., groups, steps)."""
        if self.fastest == "auto" or isinstance(self.groups, int):
            raise InputError("secondary has yet to choose from data. Build it again with what learn() returns.")
        groups = self._grouped(components)
        return groups[..., self.fastest - 1, :], np.delete(groups, self.fastest - 1, axis=-2)

    def _grouped(self, components: Floats) -> Floats:
        if not isinstance(self.groups, str):
            return components
        groups, count = _listed(self.groups), components.shape[-2]
        named = {member for group in groups for member in group}
        _require_within("a member of groups", max(named) + 1, count)
        if rest := sorted(set(range(count)) - named):
            groups.append(rest)
        return np.stack([sum(components[..., member, :] for member in group) for group in groups], axis=-2)


def _listed(text: str) -> list[list[int]]:
    """The components of each group, counted from 0."""
    numbers = re.split("[+/]", text)
    if not all(re.fullmatch("[1-9][0-9]*", number) for number in numbers) or len(set(numbers)) < len(numbers):
        raise ValueError(f'groups must be a number from 1, or a list such as 1+2/3/4+5 with no repeats, not "{text}".')
    return [[int(number) - 1 for number in group.split("+")] for group in text.split("/")]


def _require_within(name: str, number: int, count: int) -> None:
    if number > count:
        raise InputError(f"In secondary, {name} is {number}, but there are only {count} to choose from. Lower it.")


def _fastest(components: Floats) -> int:
    """The row with the largest root mean square of its changes, over its standard deviation."""
    spreads = components.std(axis=1)
    changes = np.sqrt((np.diff(components, axis=1) ** 2).sum(axis=1))
    varies = spreads > NEGLIGIBLE * np.abs(components).max()
    return int(np.divide(changes, spreads, out=np.zeros_like(spreads), where=varies).argmax())
