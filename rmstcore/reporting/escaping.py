"""Text in Markdown, escaped only where Pandoc, Quarto or Typst would read it as something else."""

import re

from rmstcore.reporting.text import tidy

# Pandoc leaves some of Typst's markup live: the mark of a list or a heading, dashes, dots, and a `.name` just after
# bold or a link. A word joiner in these places, which has no width, makes them text.
_TYPST_MARKUP = re.compile(
    r"^ ?(?=(?:[-+/]|=+|\d+\.)(?: |$))|(?<=-)(?=[-?])|(?<=\.)(?=\.)|(?<=(?<!\w)-)(?=\d)|^(?=\.[^\W\d])"
)
_MARKUP = re.compile(
    r"""
    (?P<shortcode> [{}] | (?<=[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}); )
    | [\\`*\[\]$|^~@\#]
    | (?<![^\W_])_ | _(?![^\W_])    # but within a word
    | <(?![ 0-9=])                  # a tag or an address
    | &(?=\#?\w+;)                  # an entity
    | !(?=[{}]|$)                   # would make a picture of the span or link that follows
    """,
    re.VERBOSE,
)
# The last character of a list's mark, or the first of a quotation, a definition, a caption, a div or a rule.
_BLOCK_MARK = re.compile(r"^ ?(?:\(?(?:\d+|[a-z]|[ivxlcdm]+)[.)](?= |$)|table:|[-+:>=]|\($)", re.IGNORECASE)
_WITHIN_KEY = re.compile(r"^[-:.%&+?<>/](?=[\w/])")


def escape(text: str, *, before: str = "") -> str:
    """`before` is the Markdown that the text follows on its line, if any."""

    def escaped(found: re.Match[str]) -> str:
        # Quarto finds a shortcode even after a backslash, and also in its own form of one, which starts with a UUID.
        return f"[\\{found[0]}]{{.t}}" if found["shortcode"] else "\\" + found[0]

    text = _MARKUP.sub(escaped, _TYPST_MARKUP.sub("\\g<0>\u2060", tidy(text)))
    if not before.strip(" "):
        return _BLOCK_MARK.sub(lambda found: f"{found[0][:-1]}\\{found[0][-1]}", text)
    # A cross-reference would run on into the text.
    return _WITHIN_KEY.sub(r"\\\g<0>", text) if re.search(r"@[\w-]+$", before) else text
