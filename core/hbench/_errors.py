"""The one error that users are meant to read."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad usage or input. The message names the cause and the way out; the command exits with status 2."""


class UnsettledError(InputError):
    """The data can be read once the user settles a choice, so --skip-unreadable does not pass over them."""


class TooShortError(InputError):
    """A dataset has too few steps or samples for a run, which says nothing of the grid's other datasets."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence with the valid names nearest to a wrong one, and then all of them."""
    names = sorted(valid)
    if not names:
        return "There are none to choose from."
    by_lower = {each.lower(): each for each in names}
    near = [by_lower[each] for each in difflib.get_close_matches(name.lower(), by_lower, n=3)]
    hint = f"Did you mean {' or '.join(near)}? " if near else ""
    return f"{hint}Choose from: {', '.join(names)}."
