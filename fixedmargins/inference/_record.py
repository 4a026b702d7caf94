"""What a result's frame remembers of its test, so that `explain` needs nothing else.

It travels in ``attrs``, as text: pandas copies those at every step, and writes them to Parquet as JSON.
"""

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from fixedmargins._core import VERSION
from fixedmargins._core._errors import warn
from fixedmargins.nulls._null_model import Design
from fixedmargins.statistics._statistic import Output

_KEY = "fixedmargins"


@dataclass(frozen=True)
class Record:
    test: str  # the kind of frame
    design: Design | None  # None where no null model was prepared
    outputs: list[Output]  # of the built-in statistics
    notes: list[str]
    shape: tuple[int, ...] = ()  # species and sites
    least_p: dict[str, float] = field(default_factory=dict)  # that each statistic could have had
    n_rows: int = 0
    confirming_p: float = 0.0  # for p_hypergeometric
    seed: int | None = None
    version: str = VERSION

    def output(self, name: str) -> Output | None:
        return next((output for output in self.outputs if output.name == name), None)


def built_in_outputs(outputs: Iterable[Output]) -> list[Output]:
    return [output for output in outputs if output.meaning]


def record_of_many(test: str, records: list[Record], notes: list[str], seed: int | None) -> Record:
    """Of one test on several tables, which may differ in their strata, weights and methods."""
    designs = [record.design for record in records if record.design]
    if not designs:
        return Record(test, None, [], notes, seed=seed)
    wordings = list(dict.fromkeys(design.null_model for design in designs))
    weakest = max(designs, key=lambda design: design.method.guarantee)
    design = dataclasses.replace(
        weakest, null_model=" For other tables: ".join(wordings), log_count=None, only_one=False
    )
    return Record(test, design, records[0].outputs, notes, seed=seed)


def recorded(frame: pd.DataFrame, record: Record) -> pd.DataFrame:
    fields = dataclasses.asdict(dataclasses.replace(record, n_rows=len(frame)))
    frame.attrs["seed"] = record.seed
    frame.attrs[_KEY] = json.dumps(fields, default=lambda number: number.item())
    return frame


def reported(frame: pd.DataFrame, record: Record) -> pd.DataFrame:
    """The last step of a test."""
    for note in record.notes:
        warn(note)
    return recorded(frame, record)


def record_of(frame: pd.DataFrame) -> Record:
    if _KEY not in frame.attrs:
        raise ValueError(
            "This frame does not say which test made it. Pass a test's result, whole, sorted or filtered. One that was "
            "joined to another, read from CSV or made by version 0.2.0 has lost that record: run the test again."
        )
    fields = json.loads(frame.attrs[_KEY])
    fields["design"] = fields["design"] and Design.from_fields(fields["design"])
    fields["outputs"] = [Output.from_fields(output) for output in fields["outputs"]]
    return Record(**fields)
