"""Compressing the objects of a PDF, with nothing lost (ISO 32000-1, 7.5.7 and 7.5.8, which PDF/A-2 allows).

Typst compresses only streams. The tags by which a screen reader finds each cell of a table are plain objects, and
make up four fifths of a long report.
"""

import re
import struct
import zlib

_END = re.compile(rb"trailer\s*<<\s*/Size (\d+)(.*)>>\s*startxref\s*(\d+)\s*%%EOF\s*", re.DOTALL)
_OBJECT = re.compile(rb"(\d+) 0 obj\s(.*)endobj\s*", re.DOTALL)
_ENTRY = struct.Struct(">BIH")  # free, in the file or in a stream; the place or the stream; the index in the stream
_PER_STREAM = 500


def packed(pdf: bytes) -> bytes:
    """A file that is not laid out as Typst does it, with one table of all its objects, is returned as it is."""
    end = _END.fullmatch(pdf, max(pdf.rfind(b"trailer"), 0))
    if not end or b"/Prev" in end[2]:
        return pdf
    size, table = int(end[1]), int(end[3])
    starts = sorted(int(start) for start in re.findall(rb"(\d{10}) 00000 n", pdf[table : end.start()]))
    found = (_OBJECT.fullmatch(pdf, *span) for span in zip(starts, [*starts[1:], table], strict=False))
    objects = {int(one[1]): one[2] for one in found if one}
    if not starts or len(objects) != len(starts):
        return pdf

    made, entries = bytearray(pdf[: starts[0]]), [_ENTRY.pack(0, 0, 0xFFFF)] * size

    def add(number: int, body: bytes) -> None:
        entries[number : number + 1] = [_ENTRY.pack(1, len(made), 0)]
        made.extend(b"%d 0 obj\n%bendobj\n" % (number, body))

    plain = []
    for number, body in objects.items():
        if body.rstrip().endswith(b"endstream"):
            add(number, body)
        else:
            plain.append(number)
    for first in range(0, len(plain), _PER_STREAM):
        numbers, index, bodies = plain[first : first + _PER_STREAM], bytearray(), bytearray()
        for at, number in enumerate(numbers):
            entries[number] = _ENTRY.pack(2, len(entries), at)
            index += b"%d %d " % (number, len(bodies))
            bodies += objects[number]
        add(len(entries), _stream(b"/Type/ObjStm/N %d/First %d" % (len(numbers), len(index)), bytes(index + bodies)))
    table, about = len(made), b"/Type/XRef/W[1 4 2]/Size %d%b" % (len(entries) + 1, end[2])
    add(len(entries), _stream(about, b"".join([*entries, _ENTRY.pack(1, table, 0)])))
    return bytes(made + b"startxref\n%d\n%%%%EOF\n" % table)


def _stream(about: bytes, content: bytes) -> bytes:
    content = zlib.compress(content)
    return b"<<%b/Filter/FlateDecode/Length %d>>\nstream\n%b\nendstream\n" % (about, len(content), content)
