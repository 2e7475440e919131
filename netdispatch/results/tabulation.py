"""How a result states a table once, for `result.tables`, the CSV files and the workbook."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

import numpy as np

from netdispatch.io.sheets.table_writers import Table

if TYPE_CHECKING:
    import pandas as pd

R = TypeVar("R")  # a kind of result
MOST_PERIOD_COLUMNS_IN_FILES = 744  # a month of hours


class Column(NamedTuple):
    """`holds` is float, int, bool or str. It is stated so that an empty column still has its type."""

    title: str
    holds: type
    values: Sequence[Any] | np.ndarray
    in_files: bool = True

    def cells(self) -> Sequence[Any]:
        """As Python's own numbers and texts, for a file."""
        return self.values.tolist() if isinstance(self.values, np.ndarray) else self.values

    def array(self) -> Any:
        """For a DataFrame. A missing number becomes NaN, or NA among whole numbers and flags."""
        import pandas as pd

        if self.holds is str:
            return np.array(self.values, dtype=object)
        if self.holds in (int, bool) and any(value is None for value in self.values):
            return pd.array(list(self.values), dtype="Int64" if self.holds is int else "boolean")
        return np.array(self.values, dtype=self.holds)


def optional_column(title: str, holds: type, values: Sequence[Any] | np.ndarray | None) -> list[Column]:
    """The column, or none if the result has no such values."""
    return [] if values is None else [Column(title, holds, values)]


class Spread(NamedTuple):
    lowest: np.ndarray
    mean: np.ndarray
    highest: np.ndarray


def spread(values: np.ndarray) -> Spread:
    """Along the first axis, over the periods that have a value."""
    known = np.isfinite(values).sum(axis=0)
    mean = np.nansum(values, axis=0) / np.where(known > 0, known, np.nan)
    return Spread(np.fmin.reduce(values), mean, np.fmax.reduce(values))


def column_a_period(
    title: str, values: np.ndarray | None, most_in_files: int = MOST_PERIOD_COLUMNS_IN_FILES
) -> list[Column]:
    """From a [period][element] array: `vm_pu` for one period, and `vm_pu 1`, `vm_pu 2` and so on for several.

    Where those are too many for a file, it gets the lowest, the mean and the highest in their place.
    """
    if values is None:
        return []
    if len(values) == 1:
        return [Column(title, float, values[0])]
    in_files = len(values) <= most_in_files
    columns = [Column(f"{title} {period}", float, row, in_files) for period, row in enumerate(values, 1)]
    if not in_files:
        columns += [Column(f"{title} {name}", float, row) for name, row in spread(values)._asdict().items()]
    return columns


def columns_by_key(rows: Sequence[Mapping[str, Any]], types: Mapping[str, type]) -> list[Column]:
    return [Column(key, holds, [row[key] for row in rows]) for key, holds in types.items()]


def columns_by_attribute(items: Sequence[object], types: Mapping[str, type]) -> list[Column]:
    return [Column(name, holds, [getattr(item, name) for item in items]) for name, holds in types.items()]


@dataclass(frozen=True)
class TableKind(Generic[R]):
    """One table that a kind of result has."""

    name: str  # its key in `result.tables`
    file_name: str  # of its sheet and, with .csv, of its file
    columns: Callable[[R], list[Column]]
    labels: int = 0  # how many of the first columns name a row, and so are the DataFrame's index
    labels_in_file: bool = True
    needs: str | None = None  # a key that the result's `inputs` must have, such as `network` or `security`
    written_if_empty: bool = True

    def lack(self, inputs: Collection[str]) -> str | None:
        """What a result with these inputs would need to have this table."""
        if self.needs in inputs:
            return None
        return "units.commit" if self.needs == "commit" else self.needs

    def for_file(self, record: R) -> Table:
        columns = [column for column in self.columns(record) if column.in_files]
        if not self.labels_in_file:
            columns = columns[self.labels :]
        rows = list(zip(*(column.cells() for column in columns)))
        return Table(self.file_name, [column.title for column in columns], rows)

    def frame(self, record: R) -> "pd.DataFrame":
        import pandas as pd

        columns = self.columns(record)
        # By position first, since a unit may be called "period".
        frame = pd.DataFrame({at: column.array() for at, column in enumerate(columns)})
        if self.labels:
            frame = frame.set_index(list(range(self.labels)))
            frame.index.names = [column.title for column in columns[: self.labels]]
        frame.columns = pd.Index([column.title for column in columns[self.labels :]])
        return frame


class Tables(Mapping[str, "pd.DataFrame"]):
    """A result's tables by name. Each look-up makes a new DataFrame, which is yours to change."""

    def __init__(self, record: Any, kinds: Sequence[TableKind[Any]]) -> None:
        self._record = record
        self._lacks = {kind.name: kind.lack(record.inputs) for kind in kinds}
        self._kinds = {kind.name: kind for kind in kinds if not self._lacks[kind.name]}

    def __getitem__(self, name: str) -> "pd.DataFrame":
        if name in self._kinds:
            return self._kinds[name].frame(self._record)
        reason = f", because it has no {self._lacks[name]}" if name in self._lacks else ""
        raise KeyError(f"This result has no table {name!r}{reason}. Its tables are: {', '.join(self)}.")

    def __contains__(self, name: object) -> bool:
        return name in self._kinds

    def __iter__(self) -> Iterator[str]:
        return iter(self._kinds)

    def __len__(self) -> int:
        return len(self._kinds)

    def __repr__(self) -> str:
        return f"<Tables: {', '.join(self)}>"

    def for_files(self) -> Iterator[Table]:
        """The same tables as plain rows under their files' names, one at a time. This needs no pandas."""
        for kind in self._kinds.values():
            table = kind.for_file(self._record)
            if table.rows or kind.written_if_empty:
                yield table
