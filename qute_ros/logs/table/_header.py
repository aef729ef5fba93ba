"""Give every column of a table a name, though its header is missing or short."""

from __future__ import annotations

from collections.abc import Sequence

from qute_ros._errors import InputError
from qute_ros.tables import Table

_HEMISPHERES = {"N": "latitude", "S": "latitude", "E": "longitude", "W": "longitude"}


def name_columns(table: Table, names: Sequence[str]) -> str:
    """Name them as the user says, or else by number. Return a sentence if that is a guess."""
    if names:
        if len(names) != max(table.row_width, len(table.header)):
            cause = f"{len(names)} names are given, but its rows have {table.row_width} cells"
            raise InputError(table.path, f"{cause}. Name every column, in order.", table.first_line)
        table.rename(names)
        return ""
    named = len(table.header)
    if named and (named >= table.row_width or table.has_commas):
        return ""  # rows that are longer than a header may hold decimal commas, and are refused
    width = table.row_width if named else table.width
    table.rename([*table.header, *(_stand_in(table, index) for index in range(named, width))])
    if not named:
        return ""
    return (
        f"the header has {named} names for {width} columns, so they are taken to be the first "
        f"{named}. If they are not, name every column with --names or `log.names`"
    )


def _stand_in(table: Table, index: int) -> str:
    """Return a column's number, or what the letter in the next column shows it to hold."""
    cell, after = [*table.first_row, "", ""][index : index + 2]
    if after in _HEMISPHERES and cell[:1].isdigit():
        return _HEMISPHERES[after]
    return f"column {index + 1}"
