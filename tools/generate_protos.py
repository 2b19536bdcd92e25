"""Generate `firstmile.v1` from `protos/`, or check that it is fresh, lints clean and breaks no released client.

python tools/generate_protos.py              after editing a .proto file
python tools/generate_protos.py --check      in CI
python tools/generate_protos.py --baseline   at a release: what the protos hold now is promised from here on
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

PACKAGE = Path("firstmile/v1")
BASELINE = "baseline.binpb"
INIT = '"""Generated from protos/ by tools/generate_protos.py. Do not edit."""\n'


def run(*command: str, folder: Path) -> str:
    """Returns the command's complaints, which are none if it succeeded."""
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])  # buf and protoc's plugins
    done = subprocess.run(command, cwd=folder, env={**os.environ, "PATH": path}, capture_output=True, text=True)
    return (done.stdout + done.stderr or f"{command[0]} failed") if done.returncode else ""


def generate(protos: Path) -> dict[str, str]:
    """The generated files by name."""
    sources = sorted(path.relative_to(protos) for path in (protos / PACKAGE).glob("*.proto"))
    services = [source for source in sources if source.stem.endswith("_service")]
    with tempfile.TemporaryDirectory() as out:
        for kinds, files in ((("python", "mypy"), sources), (("grpc_python", "mypy_grpc"), services)):
            flags = [f"--{kind}_out={out}" for kind in kinds]
            protoc = (sys.executable, "-m", "grpc_tools.protoc", "-I.", *flags, *map(str, files))
            if complaints := run(*protoc, folder=protos):
                sys.exit(complaints)
        return {"__init__.py": INIT} | read_folder(Path(out) / PACKAGE)


def read_folder(folder: Path) -> dict[str, str]:
    return {path.name: path.read_text("utf-8") for path in folder.glob("*.py*")}


def check(protos: Path, package: Path) -> str:
    fresh, present = generate(protos), read_folder(package)
    stale = [name for name in sorted(fresh | present) if fresh.get(name) != present.get(name)]
    return (
        "".join(f"{name} is stale: run tools/generate_protos.py\n" for name in stale)
        + run("buf", "lint", folder=protos)
        + run("buf", "format", "--diff", "--exit-code", folder=protos)
        + run("buf", "breaking", "--against", BASELINE, folder=protos)
    )


def write(protos: Path, package: Path) -> None:
    files = generate(protos)
    shutil.rmtree(package, ignore_errors=True)
    package.mkdir(parents=True)
    for name, text in files.items():
        (package / name).write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--check", action="store_true")
    mode.add_argument("--baseline", action="store_true")
    arguments = parser.parse_args()
    root = Path(__file__).resolve().parent.parent
    protos, package = root / "protos", root / "services" / PACKAGE
    if arguments.check:
        sys.exit(check(protos, package) or 0)
    if arguments.baseline:
        sys.exit(run("buf", "build", "--exclude-source-info", "-o", BASELINE, folder=protos) or 0)
    write(protos, package)


if __name__ == "__main__":
    main()
