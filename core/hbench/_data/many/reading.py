"""Reads all the datasets of a suite, a folder, a pattern or a file with --by, to look at them."""

from dataclasses import replace
from functools import partial

from hbench._data.load import load, stations
from hbench._data.many.folders import files_of
from hbench._data.many.messages import reading_many, settle_problems, warn_of_problems
from hbench._data.options import DataOptions
from hbench._data.record import Record
from hbench._data.suites import Member, is_suite, members


def read_all(text: str, options: DataOptions) -> list[Record] | None:
    """The records that can be read, with a warning for the rest. None if the text names a single dataset."""
    listed = members(text) if is_suite(text) else [Member(file, group=text) for file in files_of(text) or []]
    if not listed and options.by is None:
        return None
    with reading_many() as notes:
        for member in listed or [Member(text)]:
            with notes.reading(str(member.source)):
                if member.problem:
                    raise member.problem
                readers = {f"{member.source} ({each.id})": each.read for each in stations(member.source, options)}
                for label, read in (readers or {str(member.source): partial(load, member.source, options)}).items():
                    with notes.reading(label):
                        record = read()
                        record = replace(record, split=member.split or record.split)
                        notes.add(record, member.group, target_guessed=options.target is None)
    if notes.records and notes.problems:  # nothing is run, so even a file that only needs an option may be left out
        warn_of_problems(notes.problems, len(notes.records))
    else:
        settle_problems(notes.problems, len(notes.records), may_skip=True)
    return list(notes.records.values())
