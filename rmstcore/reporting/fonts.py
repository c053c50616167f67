"""The fonts of the figures and the PDF: Typst's own and those that the plan names, never the system's."""

import json
import shutil
import string
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import typst

from rmstcore.reporting.engines import RenderError
from rmstcore.reporting.text import stand_in

_ASCII = frozenset(string.printable)
_SHOW = b'#set text(font: "Libertinus Serif"); #sys.inputs.text'
_MEASURE = b"""
#set text(font: "Libertinus Serif", size: 100pt, number-width: "tabular", kerning: false, ligatures: false)
#let width(body) = (measure[|#body|].width - measure[||].width) / 100pt
#context metadata(json(bytes(sys.inputs.letters)).map(it => (width(it), width(strong(it)))))
"""


class Typesetter:
    """Typst, able to read nothing but `root`, where the fonts are."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._fonts = typst.Fonts(include_system_fonts=False, font_paths=[str(root / "fonts")])
        self.compiler = self.new_compiler()
        self._widths: dict[str, tuple[float, float]] = {}
        self._stand_ins: dict[int, str] = {}

    def new_compiler(self) -> typst.Compiler:
        """A compiler serves one thread at a time."""
        return typst.Compiler(root=str(self.root), font_paths=self._fonts)

    def missing(self, characters: Iterable[str]) -> list[str]:
        """Those that no font has. PDF/A forbids them, which is the test."""
        doubtful = sorted(set(characters) - _ASCII)
        if not doubtful:
            return []
        try:
            shown = {"text": " ".join(f"x{character}" for character in doubtful)}
            self.compiler.compile(_SHOW, format="pdf", sys_inputs=shown, pdf_standards="a-2b", timestamp=0)
        except typst.TypstError:
            half = len(doubtful) // 2
            return self.missing(doubtful[:half]) + self.missing(doubtful[half:]) if half else doubtful
        return []

    def can_show(self, picture: str) -> bool:
        """Whether that file under `root` can be decoded."""
        try:
            self.compiler.compile(b"#image(sys.inputs.path)", format="png", ppi=1, sys_inputs={"path": picture})
        except typst.TypstError:
            return False
        return True

    def learn(self, characters: Iterable[str]) -> None:
        """Measure characters ahead of `width`. Many at once cost little more than one."""
        new = sorted((set(characters) | _ASCII) - self._widths.keys())
        if not new:
            return
        self._stand_ins |= {ord(character): stand_in(character) for character in self.missing(new)}
        letters = {"letters": json.dumps([self.printable(character) for character in new])}
        measured = typst.query(_MEASURE, "metadata", "value", one=True, font_paths=self._fonts, sys_inputs=letters)
        self._widths.update(zip(new, json.loads(measured), strict=True))

    def printable(self, text: str) -> str:
        return text.translate(self._stand_ins)

    def width(self, text: str, size: float, bold: bool = False) -> float:
        """In points, without kerning."""
        if not self._widths.keys() >= set(text):
            self.learn(text)
        return size * sum(self._widths[character][bold] for character in text)


@contextmanager
def typesetting(fonts: Sequence[Path]) -> Iterator[Typesetter]:
    """A typesetter whose root is a private temporary folder."""
    with tempfile.TemporaryDirectory(prefix="rmst-report-") as name:
        for at, font in enumerate(fonts):
            folder = Path(name, "fonts", str(at))
            folder.mkdir(parents=True)
            shutil.copyfile(font, folder / "font.ttf")  # Typst tells TTF, OTF and TTC apart by content
            if not typst.Fonts(False, False, [str(folder)]).families():
                raise RenderError(f"`report.font`: {font.name} is not a font. Name a TTF, OTF or TTC file.")
        yield Typesetter(Path(name))
