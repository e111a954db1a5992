"""What is said while many datasets are read: a line for them all, and each kind of warning or problem once."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import PurePath

import numpy as np

from hbench._data.fetch import DOWNLOADING, OfflineError, giving_up_once_offline
from hbench._data.record import Record
from hbench._errors import InputError, UnsettledError
from hbench._grouping import grouped
from hbench._text import count, some_of

log = logging.getLogger("hbench")

FEW = 5  # up to this many datasets, each is described in full
_MOST_ALIKE = 10  # problems of one kind that each get their own line


class Notes(logging.Filter):
    """Holds back what is logged while datasets are read, until it is known how many there are."""

    def __init__(self) -> None:
        super().__init__()
        self.dataset = ""  # the one that is being read
        self.records: dict[str, Record] = {}  # by dataset
        self.problems: dict[str, InputError] = {}
        self._held: list[tuple[str, logging.LogRecord]] = []
        self._downloads = 0

    @contextmanager
    def reading(self, dataset: str) -> Iterator[None]:
        """What is logged within this is about that dataset, and an InputError becomes its problem."""
        self.dataset = dataset
        try:
            yield
        except InputError as error:
            self.problems.setdefault(dataset, error)

    def filter(self, record: logging.LogRecord) -> bool:
        if record.msg == DOWNLOADING:  # the first explains the wait
            self._downloads += 1
            return self._downloads == 1
        self._held.append((self.dataset, record))
        return False

    def tell(self) -> None:
        if len({dataset for dataset, _ in self._held} | set(self.records)) <= FEW:
            for _, message in self._held:
                log.handle(message)
            return
        if self.records:
            log.info("%s", _overview(list(self.records.values())))
        files = [record for record in self.records.values() if not record.credit]
        if len(targets := list(dict.fromkeys(record.target for record in files))) > 1:
            log.warning("The files differ in the column to forecast: %s. --target names one.", some_of(targets, 5))
        warnings = [(dataset, message) for dataset, message in self._held if message.levelno >= logging.WARNING]
        for alike in grouped(warnings, lambda pair: pair[1].msg).values():
            first, *others = dict.fromkeys(dataset for dataset, _ in alike)
            more = f" Likewise for {count(len(others), 'other dataset')}: {some_of(others, 5)}." if others else ""
            for text in dict.fromkeys(message.getMessage() for dataset, message in alike if dataset == first):
                log.warning("%s%s", text, more)
                more = ""


@contextmanager
def reading_many() -> Iterator[Notes]:
    notes = Notes()
    log.addFilter(notes)
    try:
        with giving_up_once_offline():
            yield notes
    finally:
        log.removeFilter(notes)
        notes.tell()


def _overview(records: Sequence[Record]) -> str:
    targets = dict.fromkeys(f"{each.target} ({each.unit})" if each.unit else each.target for each in records)
    steps = dict.fromkeys(each.frequency for each in records)
    first, last = min(records, key=lambda each: each.times[0]), max(records, key=lambda each: each.times[-1])
    missing = [int(np.isnan(each.values).sum()) for each in records]
    valid = [len(each.values) - absent for each, absent in zip(records, missing, strict=True)]
    values = f"{min(valid):,}" + (f" to {max(valid):,}" if max(valid) > min(valid) else "")
    gaps = f"{sum(missing):,} missing in {count(sum(map(bool, missing)), 'dataset')}" if any(missing) else "no gaps"
    covariates = list(dict.fromkeys(name for each in records for name in each.covariates))
    return (
        f"Read {count(len(records), 'dataset')}: {some_of(list(targets), 3)}, "
        f"{' or '.join(steps)}, {first.when(0)} to {last.when(-1)}, {values} values each, {gaps}"
        + (f"; covariates {some_of(covariates, 5)}" if covariates else "")
        + "."
    )


def _kind(dataset: str, error: InputError) -> str:
    """The message without what differs from one dataset to the next."""
    if isinstance(error, OfflineError):
        return "offline"
    return re.sub(r'"[^"]*"|\d[\d,.]*', "", str(error).replace(dataset, "").replace(PurePath(dataset).name, ""))


def _line(dataset: str, error: InputError) -> str:
    """The cause, led by the dataset as the user wrote it: with its folder."""
    name, cause = PurePath(dataset).name, str(error)
    return dataset + cause.removeprefix(name) if cause.startswith(name) else f"{dataset}: {cause}"


def list_problems(problems: Mapping[str, InputError]) -> str:
    """An indented line per dataset with its cause. Many that fail alike share one."""
    lines = []
    for kind, (first, *others) in grouped(problems, lambda dataset: _kind(dataset, problems[dataset])).items():
        lines.append(_line(first, problems[first]))
        if others and (kind == "offline" or len(others) >= _MOST_ALIKE):
            lines.append(f"Likewise for {count(len(others), 'other dataset')}: {some_of(others, 20)}.")
        else:
            lines += [_line(dataset, problems[dataset]) for dataset in others]
    return "".join(f"\n  {line}" for line in lines)


def settle_problems(problems: dict[str, InputError], usable: int, may_skip: bool) -> None:
    """Refuse to go on without the datasets that cannot be used, unless the user allows it and some are left."""
    if not problems:
        return
    if not usable and len(set(map(str, problems.values()))) == 1:
        raise next(iter(problems.values()))
    total, causes = usable + len(problems), list_problems(problems)
    if not usable:
        raise InputError(f"None of the {total:,} datasets can be used:{causes}")
    if unsettled := {dataset: error for dataset, error in problems.items() if isinstance(error, UnsettledError)}:
        raise InputError(f"{len(unsettled):,} of the {total:,} datasets need a choice:{list_problems(unsettled)}")
    if not may_skip:
        raise InputError(
            f"{len(problems):,} of the {total:,} datasets cannot be used:{causes}\nTo go on with the rest, pass "
            "--skip-unreadable (in a config or in Python, skip_unreadable)."
        )
    log.warning("Going on without %s of the %s datasets:%s", f"{len(problems):,}", f"{total:,}", causes)
