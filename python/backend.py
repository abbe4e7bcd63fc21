"""Maturin's build backend, with the `restow` command added to the wheel.

Maturin builds either an extension module or a program. It also packs whatever is in a data folder,
so the command is built first and put there.
"""

import json
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import maturin
from maturin import (
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

# Maturin finds it by the module's name.
DATA = Path("restow._native.data")


def build_command() -> Path:
    if not shutil.which("cargo"):
        raise SystemExit("Building restow needs Rust 1.89 or later: see https://rustup.rs")
    manifest = maturin.get_config().get("manifest-path", "Cargo.toml")
    # With both packages named, the crates that they share get the features that the module needs,
    # and are not compiled again for it.
    flags = "--release --locked --package restow --package restow-python --bin restow"
    argv = ["cargo", "build", "--manifest-path", manifest, *flags.split()]
    argv.append("--message-format=json-render-diagnostics")
    messages = subprocess.run(argv, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    return Path(next(path for line in messages if (path := json.loads(line).get("executable"))))


@contextmanager
def command_in_data() -> Iterator[None]:
    command = build_command()
    (DATA / "scripts").mkdir(parents=True, exist_ok=True)
    try:
        shutil.copy(command, DATA / "scripts")
        yield
    finally:
        shutil.rmtree(DATA)


def build_wheel(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    with command_in_data():
        return maturin.build_wheel(wheel_directory, config_settings, metadata_directory)


def build_editable(
    wheel_directory: str,
    config_settings: Mapping[str, Any] | None = None,
    metadata_directory: str | None = None,
) -> str:
    with command_in_data():
        return maturin.build_editable(wheel_directory, config_settings, metadata_directory)
