"""Usage: pack.py PROGRAM ROOT SOURCE...  Appends the sources to PROGRAM as a zip archive."""
import sys
from pathlib import Path
from zipfile import ZipFile, ZipInfo

program, root, *sources = map(Path, sys.argv[1:])
with ZipFile(program, "a") as archive:
    for source in sorted(sources):
        # A bare ZipInfo has a fixed date, so the same sources give the same bytes.
        archive.writestr(ZipInfo(source.relative_to(root).as_posix()), source.read_bytes())
