"""One run in progress: the handle through which its steps read inputs and save results."""

from functools import cached_property

import polars as pl

from tnuos.flows.inputs import YearInputs
from tnuos.schemas.calendar import ChargingYear
from tnuos.schemas.catalogue import RESULTS
from tnuos.schemas.errors import MissingInputError
from tnuos.schemas.scenario import UNSET, Scenario
from tnuos.schemas.vocabulary import PARAMETERS
from tnuos.store.files import read_frame, write_frame
from tnuos.store.manifest import Partition, StoredFile
from tnuos.store.snapshot import Snapshot
from tnuos.transforms import capacity
from tnuos.transforms.load_factors import NO_OUTPUT


class Workspace(YearInputs):
    def __init__(self, snapshot: Snapshot, year: ChargingYear, scenario: Scenario) -> None:
        super().__init__(snapshot, year)
        self.scenario = scenario
        self.notes: dict[tuple[str, str, str], None] = {}  # In order, without repeats.
        self.used_parameters: dict[str, tuple[float, str]] = {}
        self.revenue: dict[str, float | None] = {}  # Unrounded components; None for one that is not known.
        self.output = NO_OUTPUT  # Each station's and unit's output in the ALF years.
        self._results: dict[str, pl.DataFrame] = {}

    def need(self, name: str) -> pl.DataFrame:
        rows = self.input(name)
        if rows.is_empty():
            raise MissingInputError(f"{name} for {self.year}")
        return rows

    def read(self, partition: Partition) -> pl.DataFrame:
        return read_frame(self.snapshot.root, partition.file)

    def switch(self, name: str) -> str:
        return self.scenario.switch(name)

    @cached_property
    def _parameters(self) -> dict[str, tuple[float, str]]:
        rows = self.input("parameters").select("name", "value", pl.col("source").fill_null("parameters"))
        known = {name: (value, source) for name, value, source in rows.iter_rows()}
        for name, value in self.scenario.values.items():
            if value == UNSET:
                known.pop(name, None)
            elif name in PARAMETERS:
                known[name] = (float(value), "--set")
        return known

    def optional_parameter(self, name: str) -> float | None:
        if name not in self._parameters:
            return None
        self.used_parameters[name] = self._parameters[name]
        return self._parameters[name][0]

    def parameter(self, name: str) -> float:
        value = self.optional_parameter(name)
        if value is None:
            raise MissingInputError(f"{name} in parameters for {self.year}")
        return value

    @cached_property
    def stations(self) -> pl.DataFrame:
        """Registered stations with units and with TEC in the year, with their highest tec_mw and technology."""
        return (
            self.input("stations")
            .join(capacity.highest_tec(self.input("tec")), on="station_id")
            .join(capacity.predominant_technologies(self.input("units")), on="station_id")
            .sort("station_id")
        )

    @cached_property
    def units(self) -> pl.DataFrame:
        return self.input("units").join(self.stations, on="station_id", how="semi", maintain_order="left")

    def save(self, name: str, rows: pl.DataFrame) -> None:
        """Check a result against its schema and keep it. Rows saved under the same name earlier stay."""
        table = RESULTS[name]
        rows = pl.concat([self.result(name), table.complete(rows)])
        self._results[name] = table.schema.validate(rows.sort(table.key) if table.key else rows)

    def has(self, name: str) -> bool:
        return name in self._results

    def result(self, name: str) -> pl.DataFrame:
        """A result so far, with no rows if it has not been saved."""
        return self._results.get(name, RESULTS[name].empty())

    def computed(self) -> list[str]:
        return [name for name, rows in self._results.items() if not rows.is_empty()]

    def write_result(self, name: str) -> StoredFile:
        run = pl.lit(str(self.year)).alias("charging_year"), pl.lit(str(self.scenario)).alias("scenario")
        return write_frame(self.snapshot.root, f"results/{name}", self._results[name].select(*run, pl.all()))

    def warn(self, topic: str, message: str) -> None:
        self.notes["warning", topic, message] = None

    def note(self, topic: str, message: str) -> None:
        self.notes["note", topic, message] = None

    def assume(self, topic: str, message: str) -> None:
        """Record the use of a rule that is unverified against the legal text."""
        self.notes["assumption", topic, message] = None

    def left_out(self, what: str, supply: str) -> None:
        self.notes["left out", what, f"{what}: supply {supply}."] = None
