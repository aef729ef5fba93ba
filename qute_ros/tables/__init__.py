"""The text, encodings and columns of users' files."""

from qute_ros.tables._batch_files import PValues, read_edges, read_links, read_p_values
from qute_ros.tables._columns import Column, Degrees, Numbers, Tags, TextColumn, identity
from qute_ros.tables._table import Table, has_number, key, keys, words_of
from qute_ros.tables._text import FilePath, legible, native, read_bytes, read_text
from qute_ros.tables._times import DAY, NUMBER, TIME_OF_DAY, WITH_ZONE, DateOrder, Times

__all__ = [
    "DAY",
    "NUMBER",
    "TIME_OF_DAY",
    "WITH_ZONE",
    "Column",
    "DateOrder",
    "Degrees",
    "FilePath",
    "Numbers",
    "PValues",
    "Table",
    "Tags",
    "TextColumn",
    "Times",
    "has_number",
    "identity",
    "key",
    "keys",
    "legible",
    "native",
    "read_bytes",
    "read_edges",
    "read_links",
    "read_p_values",
    "read_text",
    "words_of",
]
