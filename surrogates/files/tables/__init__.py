"""Tables of runs, read as people save them."""

from surrogates.files.tables.reading import read_table

__all__ = ["read_table"]
