"""Writes the wheel of one platform, with only the standard library.

Usage: build_wheel.py VERSION GOOS/GOARCH BINARY FOLDER LICENCE...
"""

import base64
import hashlib
import re
import sys
import tomllib
import zipfile
from pathlib import Path

HERE = Path(__file__).parent
# The binary is static, so any C library will do. The Go that builds it needs macOS 12.
TAGS = {
    "linux/amd64": ["manylinux2014_x86_64", "musllinux_1_1_x86_64"],
    "linux/arm64": ["manylinux2014_aarch64", "musllinux_1_1_aarch64"],
    "darwin/amd64": ["macosx_12_0_x86_64"],
    "darwin/arm64": ["macosx_12_0_arm64"],
}


def python_version(version: str) -> str:
    """Makes whatever follows the numbers, as in 1.2.0-rc1, a local label."""
    numbers, _, label = version.removeprefix("v").partition("-")
    return numbers + ("+" + re.sub(r"[\W_]+", ".", label) if label else "")


def lines(*texts: str) -> bytes:
    return "".join(text + "\n" for text in texts).encode()


def record(name: str, data: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")
    return f"{name},sha256={digest},{len(data)}"


def build(version: str, platform: str, binary: str, folder: str, *licences: str) -> None:
    project = tomllib.loads((HERE / "pyproject.toml").read_text())["project"]
    version = python_version(version)
    stem = f"{project['name'].replace('-', '_')}-{version}"
    info, program = f"{stem}.dist-info", f"{stem}.data/scripts/qscan"
    files = {f"qscan/{path.name}": path.read_bytes() for path in sorted(HERE.glob("qscan/*.*"))}
    files[program] = Path(binary).read_bytes()
    files.update({f"{info}/{Path(path).name}": Path(path).read_bytes() for path in licences})
    files[f"{info}/METADATA"] = lines(
        "Metadata-Version: 2.1", f"Name: {project['name']}", f"Version: {version}",
        f"Summary: {project['description']}", f"License: {project['license']['text']}",
        f"Requires-Python: {project['requires-python']}")
    files[f"{info}/WHEEL"] = lines(
        "Wheel-Version: 1.0", "Generator: qscan", "Root-Is-Purelib: false",
        *(f"Tag: py3-none-{tag}" for tag in TAGS[platform]))
    files[f"{info}/RECORD"] = lines(*(record(name, data) for name, data in files.items()), f"{info}/RECORD,,")
    with zipfile.ZipFile(Path(folder, f"{stem}-py3-none-{'.'.join(TAGS[platform])}.whl"), "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = (0o100755 if name == program else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    build(*sys.argv[1:])
