"""The errors that users are meant to see."""

import difflib
from collections.abc import Iterable


class Refusal(ValueError):
    """The plan or the data cannot give a trustworthy answer.

    The message is a few plain lines that say what is wrong, where, and what to do. The command prints it and exits
    with status 2. `files` holds diagnostics too long for the screen, as file name and text. The audit trail keeps
    only `summary`, by default the first line, which must quote neither data nor results.
    """

    def __init__(self, message: str, files: dict[str, str] | None = None, summary: str = "") -> None:
        super().__init__(message)
        self.files = files or {}
        self.summary = summary or message.partition("\n")[0]


class NewerFormat(Refusal):
    """A stored file that a later version wrote."""

    def __init__(self, path: object, version: object) -> None:
        super().__init__(f"{path} has format {version}, which this version of rmstcore cannot read. Upgrade it.")


class Failure(RuntimeError):
    """A run broke down through no fault of the plan or the data. The command prints it and exits with status 3.

    As of a refusal, the audit trail keeps only `summary`.
    """

    def __init__(self, message: str, summary: str = "") -> None:
        super().__init__(message)
        self.summary = summary or message.partition("\n")[0]


def summary_of(error: BaseException) -> str:
    """For the audit trail, which blinded people read. A library's message may quote data, so its type stands for it."""
    if isinstance(error, Refusal | Failure):
        return error.summary
    return error.strerror if isinstance(error, OSError) and error.strerror else type(error).__name__


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    folded = {choice.casefold(): choice for choice in choices}
    found = difflib.get_close_matches(word.casefold(), folded, n=1)
    return folded[found[0]] if found else None


def listing(items: Iterable[object], most: int = 10) -> str:
    """Items joined by commas, cut short after `most`."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def escaped(text: str) -> str:
    """With control characters spelt out, so that a file cannot write anything but text to the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
