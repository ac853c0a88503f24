"""Writing files under names that fit their format, so that an interruption leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, Literal, TypeAlias

from hjmc._errors import InputError

Format: TypeAlias = Literal["CSV", "HTML", "JSON"]

_SUFFIXES: dict[Format, tuple[str, ...]] = {"CSV": (".csv",), "HTML": (".html", ".htm"), "JSON": (".json",)}
# Programs choose how to open these by their suffix. Any other, such as .txt or .dat, promises no format.
_KNOWN_SUFFIXES = {
    *(suffix for own in _SUFFIXES.values() for suffix in own),
    *(".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".tsv", ".xml", ".parquet", ".feather", ".arrow", ".h5", ".npz"),
    *(".pdf", ".doc", ".docx", ".pptx", ".png", ".jpg", ".jpeg", ".svg", ".zip", ".gz", ".bz2", ".xz"),
}


def check_suffix(path: str | os.PathLike[str], written_as: Format) -> None:
    """Refuses a name that promises another format."""
    suffix, own = Path(_checked(path)).suffix.lower(), _SUFFIXES[written_as]
    if suffix in _KNOWN_SUFFIXES and suffix not in own:
        raise InputError(f"{path} would hold {written_as}, which is not what {suffix} means: end its name in {own[0]}")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary stream that takes the place of `path` only if the block finishes."""
    target = Path(os.path.realpath(Path(_checked(path)).expanduser()))
    if target.exists() and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if draft.exists():
            draft.unlink()


def _checked(path: object) -> str | os.PathLike[str]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not {type(path).__name__}")
    return path
