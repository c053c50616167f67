"""`report.qmd` to HTML, PDF and DOCX, by Quarto or by its parts, Pandoc and Typst, in a private folder."""

import importlib.util
import io
import os
import re
import shutil
import subprocess
import zipfile
from base64 import b64encode
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import typst

from rmstcore.errors import listing
from rmstcore.files import bundled, write_text
from rmstcore.reporting.engines import QuartoError, RenderError
from rmstcore.reporting.fonts import Typesetter
from rmstcore.reporting.markdown import STYLE
from rmstcore.reporting.packing import packed

# Without what the report never uses, which Pandoc would look for in every line.
_DIALECT = "markdown-smart-raw_html-raw_tex-latex_macros-grid_tables-multiline_tables-simple_tables-line_blocks"
_PANDOC = {
    "html": ["--to=html5", "--mathml", f"--include-in-header={STYLE}/header.html"],
    "pdf": ["--to=typst-smart", f"--include-in-header={STYLE}/header.typ"],
    "docx": ["--to=docx", f"--reference-doc={STYLE}/reference.docx"],
}
_MEDIA = {".svg": b"svg+xml", ".png": b"png", ".jpg": b"jpeg"}
_TEMPLATES = {"html": "embedded.html", "pdf": "embedded.typ"}
# What a program needs to start at all, on any system. Nothing else of the user's reaches it.
_INHERITED = ("PATH", "SYSTEMROOT", "LD_LIBRARY_PATH")
# Where Conda's Quarto finds its parts.
_QUARTO_PARTS = ("DENO", "DENO_DOM", "PANDOC", "ESBUILD", "TYPST", "DART_SASS", "SHARE_PATH", "CONDA_PREFIX")
# Claiming the default heap takes a fifth of Pandoc's time on a short report. On a long one, -O spares collections.
_SMALL_HEAP = ("+RTS", "-H8m", "-A8m", "-O100m", "-RTS")
_LARGE_PDF = 3e6  # bytes, beyond which it is packed
_PATIENCE = 900  # seconds


def render_formats(typesetter: Typesetter, formats: Sequence[str], engine: str, time: int) -> dict[str, bytes]:
    """Render the `report.qmd` in the typesetter's folder."""
    if engine == "quarto":
        try:  # one at a time, as its runs share files
            return {format: _by_quarto(typesetter.root, format, time) for format in formats}
        except RenderError as error:
            raise QuartoError(f"{error}\nSet `report.engine: embedded` in the plan to render without Quarto.") from None
    with ThreadPoolExecutor() as pool:
        made = pool.map(lambda format: _embedded(typesetter, format, time), formats)
        return dict(zip(formats, made, strict=True))


def pandoc(arguments: Sequence[str], folder: Path, time: int = 0) -> bytes:
    """Run the Pandoc that pypandoc-binary ships, whatever other is installed."""
    package = importlib.util.find_spec("pypandoc")
    program = shutil.which("pandoc", path=Path(package.origin).parent / "files") if package and package.origin else None
    if not program:
        raise RenderError("The embedded engine's Pandoc is missing. Install the package pypandoc-binary again.")
    return _run([program, *_SMALL_HEAP, f"--data-dir={folder}", *arguments], folder, time).stdout


def _embedded(typesetter: Typesetter, format: str, time: int) -> bytes:
    folder, target = typesetter.root, f"report.{'typ' if format == 'pdf' else format}"
    arguments = [
        "report.qmd",
        f"--from={_DIALECT}",
        "--standalone",
        "--number-sections",
        "--wrap=none",
        "--eol=lf",
        "--fail-if-warnings",
        f"--default-image-extension={'png' if format == 'docx' else 'svg'}",
        f"--lua-filter={bundled('reports/style/embedded.lua')}",
        f"--lua-filter={bundled('reports/style/layout.lua')}",
        f"--output={target}",
        *_PANDOC[format],
        *([f"--template={bundled('reports/style') / _TEMPLATES[format]}"] if format in _TEMPLATES else []),
    ]
    pandoc(arguments, folder, time)
    if format == "html":
        return _with_pictures((folder / target).read_bytes(), folder)
    if format == "docx":
        return (folder / target).read_bytes()
    source = (folder / target).read_bytes()
    try:
        made = typesetter.compiler.compile(source, format="pdf", pdf_standards="a-2b", timestamp=time)
    except typst.TypstError as error:
        raise RenderError(f"Typst could not set the PDF: {error.message}") from None
    assert isinstance(made, bytes)
    return packed(made) if len(made) > _LARGE_PDF else made


def _with_pictures(page: bytes, folder: Path) -> bytes:
    """As Pandoc's `--embed-resources`, which takes a third of its time to parse each SVG."""

    def embedded(found: re.Match[bytes]) -> bytes:
        path = folder / found[1].decode()
        return b'<img src="data:image/%s;base64,%s"' % (_MEDIA[path.suffix], b64encode(path.read_bytes()))

    return re.sub(rb'<img src="([^"]+)"', embedded, page)


def _by_quarto(folder: Path, format: str, time: int) -> bytes:
    quarto = shutil.which("quarto")
    if not quarto:
        raise RenderError("This run uses Quarto, but there is no `quarto` on PATH where the report is rendered.")
    target = "typst" if format == "pdf" else format
    # Without a project of its own, the folder would join any further up, which would then get the report.
    write_text(folder / "_quarto.yml", "project: {type: default}\n")
    filters = [f"--lua-filter={bundled('reports/style') / name}" for name in ("quarto.lua", "layout.lua")]
    done = _run([quarto, "render", "report.qmd", "--to", target, "--no-execute", *filters], folder, time)
    if not (path := folder / f"report.{format}").is_file():
        raise RenderError(f"Quarto ended without writing {path.name}.")
    made = path.read_bytes()
    if broken := _broken_references(made, done.stderr, (folder / "report.qmd").read_bytes()):
        raise RenderError(f"Quarto left references unresolved in {path.name}: {listing(broken)}.")
    return made


def _broken_references(made: bytes, said: bytes, source: bytes) -> list[str]:
    """Quarto prints `?@tbl-x` for one, warns, and succeeds. A PDF's text is packed, so there the warning must do."""
    if zipfile.is_zipfile(io.BytesIO(made)):
        made = zipfile.ZipFile(io.BytesIO(made)).read("word/document.xml")
    found = re.findall(rb"(?:\?|Unable to resolve crossref )@([\w-]+)", made + b"\n" + said)
    ours = re.findall(rb"(?<!\\)@([\w-]+)", source)  # a label's @ is escaped
    return sorted(anchor.decode() for anchor in set(found) & set(ours))


def _run(command: Sequence[str], folder: Path, time: int) -> subprocess.CompletedProcess[bytes]:
    home = folder / "home"
    home.mkdir(exist_ok=True)
    inherited = [*_INHERITED, *(f"QUARTO_{part}" for part in _QUARTO_PARTS)]
    environment = {name: os.environ[name] for name in inherited if name in os.environ}
    environment |= dict.fromkeys(("HOME", "TMPDIR", "TEMP", "TMP", "LOCALAPPDATA", "APPDATA"), str(home))
    environment |= {"SOURCE_DATE_EPOCH": str(time), "TZ": "UTC", "LANG": "C.UTF-8", "TYPST_IGNORE_SYSTEM_FONTS": "true"}
    name = Path(command[0]).stem.capitalize()
    try:
        done = subprocess.run(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RenderError(f"{name} could not be run: {error}") from None
    if done.returncode:
        said = done.stderr.decode("utf-8", "replace").strip().splitlines()[-6:]
        raise RenderError("\n".join([f"{name} failed with status {done.returncode}:", *said]))
    return done
