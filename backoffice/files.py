"""Writing files safely."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from billing.errors import Refused


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that appears complete or not at all, even if the disk fills up."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial_file = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial_file.open("wb") as file:
            yield file
        partial_file.replace(path)
    except OSError as error:
        raise Refused(f"{path}: {error.strerror}. No part of it was left behind.") from error
    finally:
        partial_file.unlink(missing_ok=True)
