"""Writing files safely."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from billing.errors import Refused
from billing.messages import msg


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
        raise Refused(
            msg("{path}: {strerror}. No part of it was left behind.", path=path, strerror=error.strerror)
        ) from error
    finally:
        partial_file.unlink(missing_ok=True)
