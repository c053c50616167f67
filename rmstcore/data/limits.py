"""The sizes past which data are refused."""

from rmstcore.errors import Refusal

MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_GROUPS = 2_000
MAX_COMPARED = 20_000_000  # values of unused columns that are compared with the joined file's
MAX_LINE = 1 << 24  # characters
MAX_UNPACKED = 2_000_000_000  # bytes


def too_many_labels(column: str, count: int) -> str:
    return f"The column {column} has {count:,} different labels, and the limit is {MAX_GROUPS:,}. Is it the right one?"


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise Refusal(f"it has more than the limit of {MAX_ROWS:,} rows. Keep only the parameters that are analysed.")


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED:
        raise Refusal(f"it unpacks to more than the limit of {MAX_UNPACKED:,} bytes. Keep only the columns needed.")
