"""Writing a file whole or not at all."""

import os
from pathlib import Path


def check_writable(path: Path, overwrite: bool) -> None:
    if os.path.lexists(path) and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or ask to overwrite it.")
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"The folder of {path} does not exist.")


def write_whole(path: Path, content: bytes, overwrite: bool) -> None:
    check_writable(path, overwrite)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
