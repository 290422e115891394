"""Set-up steps that are cached by their inputs, run once at a time, and safe to interrupt."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

Variables = dict[str, str]

ROOT = Path(__file__).resolve().parents[2]
SITE_PACKAGES = Path("lib", f"python{sysconfig.get_python_version()}", "site-packages")
# The same interpreter whether or not scripts/env was started from within a virtual environment.
INTERPRETER = Path(sys._base_executable).resolve()
_PROGRESS_PERIOD = 10.0


class SetupError(Exception):
    """A step failed, for a reason that the user can act on."""


def say(text: str) -> None:
    print(f"scripts/env: {text}", file=sys.stderr, flush=True)


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "splinetraj_ros"


def digest(inputs: Iterable[str | Path]) -> str:
    """Hash texts, and the names and contents of files."""
    parts = [(item.name, item.read_bytes()) if isinstance(item, Path) else item for item in inputs]
    return hashlib.sha256(repr([str(INTERPRETER), sys.version, parts]).encode()).hexdigest()[:16]


def cached(name: str, inputs: Iterable[str | Path], build: Callable[[Path], None]) -> Path:
    """Return the folder that `build` fills for these inputs, building it unless a run has finished it."""
    folder = cache_folder() / f"{name}-{digest(inputs)}"
    finished = folder / ".finished"
    if finished.exists():
        return folder
    folder.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{folder}.lock", "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            say(f"waiting for another run that is building {name}")
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not finished.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            finished.touch()
    return folder


def run(
    doing: str, command: Sequence[str | Path], variables: Variables | None = None, cwd: Path | None = None
) -> None:
    """Run a command with a line of progress now and then. Its output is shown only if it fails."""
    say(doing)
    started = time.monotonic()
    with subprocess.Popen(
        command, env=variables, cwd=cwd, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        while True:
            try:
                output, _ = process.communicate(timeout=_PROGRESS_PERIOD)
                break
            except subprocess.TimeoutExpired:
                say(f"  ... {time.monotonic() - started:.0f} s")
    if process.returncode != 0:
        sys.stderr.write(output)
        raise SetupError(f"{doing} failed; its output is above")


def prepend(variables: Variables, name: str, folder: Path) -> None:
    others = [entry for entry in variables.get(name, "").split(os.pathsep) if entry not in ("", str(folder))]
    variables[name] = os.pathsep.join([str(folder), *others])


def add_prefix(variables: Variables, prefix: Path) -> None:
    """Do for an install prefix what sourcing a ROS workspace does."""
    prepend(variables, "AMENT_PREFIX_PATH", prefix)
    for name, folder in (("PATH", "bin"), ("LD_LIBRARY_PATH", "lib"), ("PYTHONPATH", SITE_PACKAGES)):
        if (prefix / folder).is_dir():
            prepend(variables, name, prefix / folder)
