"""A stand-in for a package index, so that tests of an offline rerun download nothing and unpack no library."""

import os
import re
from importlib import metadata

from rmstcore.provenance.wheel import wheel_bytes


def borrowed_index(folder):
    """Write a tiny wheel for each installed library, and return the variables that make pip look only there.

    Each has the library's name, version and requirements, and in place of its files the path to the installed ones.
    """
    folder.mkdir(parents=True)
    for library in metadata.distributions():
        about = library.metadata
        name = re.sub(r"[-_.]+", "_", about["Name"]).lower()
        if name != "rmstcore":
            keys = ("Name", "Version", "Provides-Extra", "Requires-Dist")
            lines = ["Metadata-Version: 2.1", *(f"{key}: {value}" for key in keys for value in about.get_all(key, []))]
            files = {f"borrowed_{name}.pth": os.fsencode(library.locate_file(""))}
            stem = f"{name}-{about['Version']}"
            content = wheel_bytes(files, f"{stem}.dist-info", {"METADATA": "\n".join(lines).encode()})
            (folder / f"{stem}-py3-none-any.whl").write_bytes(content)
    links = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": folder.as_uri()}
    return links | {"PIP_CONFIG_FILE": os.devnull}
