"""Run a module in the project's environment, and set that up first if need be.

    python launch.py runners.sweep +experiment=frontier
    python launch.py pytest

It needs only Python and pip. Everything goes into .venv, at the versions in uv.lock.
"""

import hashlib
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / "bin" / "python"
PLATFORMS = ("Linux x86_64", "Linux aarch64", "Darwin arm64")  # those for which every locked package has a wheel
UV = "uv==0.13.15"


def set_up() -> None:
    """Install the locked versions, unless .venv already holds them."""
    recipe = str(ROOT).encode() + (ROOT / "uv.lock").read_bytes() + (ROOT / "pyproject.toml").read_bytes()
    wanted, stamp = hashlib.sha256(recipe).hexdigest(), ENVIRONMENT / "installed.sha256"
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up {ENVIRONMENT} ...", file=sys.stderr)
    if not (ENVIRONMENT / "bin" / "pip").exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=True)
    subprocess.run([PYTHON, "-m", "pip", "install", "--quiet", UV], check=True, stdout=sys.stderr)
    subprocess.run(
        [PYTHON, "-m", "uv", "sync", "--quiet", "--frozen", "--inexact", "--compile-bytecode", "--python", PYTHON],
        check=True,
        cwd=ROOT,
        env={**os.environ, "UV_PROJECT_ENVIRONMENT": str(ENVIRONMENT)},
    )
    stamp.write_text(wanted)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if not (3, 11) <= sys.version_info[:2] <= (3, 13):
        sys.exit(f"bdam needs Python 3.11 to 3.13, and this is {sys.version.split()[0]}.")
    if (here := f"{platform.system()} {platform.machine()}") not in PLATFORMS:
        sys.exit(f"bdam runs on Linux (x86-64 or arm64) and Apple silicon, not {here}. Use WSL or the Docker image.")
    try:
        set_up()
    except subprocess.CalledProcessError as error:
        sys.exit(f"Set-up failed with status {error.returncode}; the installer's message is above.")
    os.execv(PYTHON, [str(PYTHON), "-m", *sys.argv[1:]])


if __name__ == "__main__":
    main()
