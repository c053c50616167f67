"""The least that makes a SAS data set, which no library writes: 32-bit, little-endian, uncompressed and numeric."""

import struct

MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
HEADER, PAGE = 1024, 4096


def _block(size, *fields):
    """Each field is an offset, a struct format and its values."""
    block = bytearray(size)
    for offset, form, *values in fields:
        struct.pack_into(f"<{form}", block, offset, *values)
    return block


def _subheaders(columns, rows):
    text = bytearray(28)

    def stored(words):
        """Its block, offset and length in the text."""
        place = (0, len(text), len(words))
        text.extend(words.encode().ljust(-(-len(words) // 4) * 4))
        return place

    count, width = len(columns), 8 * len(columns)
    names = [(12 + 8 * at, "3H", *stored(name)) for at, name in enumerate(columns)]
    numeric = [(12 + 12 * at, "IIHB", 8 * at, 8, 0, 1) for at in range(count)]
    formats = [_block(52, (0, "I", 0xFFFFFBFE), (34, "3H", *stored(form))) for form, _ in columns.values()]
    return [
        _block(480, (0, "I", 0xF7F7F7F7), (20, "2I", width, rows), (36, "I", count), (60, "I", rows)),
        _block(12, (0, "2I", 0xF6F6F6F6, count)),
        _block(len(text) + 12, (0, "I", 0xFFFFFFFD), (4, f"{len(text)}s", text), (4, "H", len(text))),
        _block(20 + 8 * count, (0, "IH", 0xFFFFFFFF, 8 + 8 * count), *names),
        _block(20 + 12 * count, (0, "IH", 0xFFFFFFFC, 8 + 12 * count), *numeric),
        *formats,
    ]


def sas7bdat(columns):
    """`columns` has, by name, the name of a display format and the numbers."""
    rows = list(zip(*(values for _, values in columns.values()), strict=True))
    parts, end, fields = _subheaders(columns, len(rows)), PAGE, []
    for at, part in enumerate(parts):
        end -= len(part)
        fields += [(24 + 12 * at, "2I", end, len(part)), (end, f"{len(part)}s", part)]
    about = _block(PAGE, (16, "3H", 0, len(parts), len(parts)), *fields)
    numbers = [value for row in rows for value in row]
    data = _block(PAGE, (16, "2H", 0x100, len(rows)), (24, f"{len(numbers)}d", *numbers))
    little_endian, utf8 = (37, "B", 1), (70, "B", 20)
    sizes, release = (196, "3I", HEADER, PAGE, 2), (216, "8s", b"9.0401M0")
    return bytes(_block(HEADER, (0, "32s", MAGIC), little_endian, utf8, sizes, release) + about + data)
