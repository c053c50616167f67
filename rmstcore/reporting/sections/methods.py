"""Saying each method once, however many analyses use it."""

from collections.abc import Iterator, Sequence
from typing import Any

from rmstcore.reporting.context import Context
from rmstcore.reporting.document import Block, Bullets, Formula


def methods_once(contexts: Sequence[Context[Any]]) -> Iterator[tuple[Context[Any], Context[Any] | None, list[Block]]]:
    """Each analysis, the earlier one (if any) whose methods all hold for it too, and what is left to say."""
    said: list[tuple[list[list[Block]], Context[Any] | None]] = []
    for ctx in contexts:
        passages = _passages(ctx.methods)
        holding = [(other, whose) for other, whose in said if all(passage in passages for passage in other)]
        shared, like = max(holding, key=lambda found: len(found[0]), default=([], None))
        own = [block for passage in passages if passage not in shared for block in passage]
        if own:
            said.append((passages, ctx))
        yield ctx, like, own


def _passages(blocks: Sequence[Block]) -> list[list[Block]]:
    """The runs of blocks that make sense only together, as a formula does with the words around it."""
    passages: list[list[Block]] = []
    for block in blocks:
        if passages and (isinstance(block, Formula | Bullets) or isinstance(passages[-1][-1], Formula)):
            passages[-1].append(block)
        else:
            passages.append([block])
    return passages
