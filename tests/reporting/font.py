"""The least TrueType font that Typst accepts, so that no test needs a font of the machine."""

from struct import pack


def font_with(character):
    """Its one letter is a triangle."""
    triangle = pack(">5h2H3B6hx", 1, 0, 0, 500, 700, 2, 0, 1, 1, 1, 0, 250, 250, 0, 700, -700)
    name = "Triangle".encode("utf-16-be")
    names = b"".join(pack(">6H", 3, 1, 0x409, kind, len(name), 0) for kind in (1, 6))  # family, and PostScript name
    tables = {
        b"cmap": pack(">4HI2H6I", 0, 1, 3, 10, 12, 12, 0, 28, 0, 1, ord(character), ord(character), 1),
        b"glyf": triangle,
        b"head": pack(">4I2H16x9h", 0x10000, 0, 0, 0x5F0F3CF5, 0, 1000, 0, 0, 500, 700, 0, 8, 2, 0, 0),
        b"hhea": pack(">I2h26xH", 0x10000, 800, -200, 2),
        b"hmtx": pack(">4H", 500, 0, 500, 0),
        b"loca": pack(">3H", 0, 0, len(triangle) // 2),
        b"maxp": pack(">IH26x", 0x10000, 2),
        b"name": pack(">3H", 0, 2, 30) + names + name,
    }
    directory, content = pack(">IH6x", 0x10000, len(tables)), b""
    for tag, table in tables.items():
        directory += pack(">4s4x2I", tag, 12 + 16 * len(tables) + len(content), len(table))
        content += table + bytes(-len(table) % 4)
    return directory + content
