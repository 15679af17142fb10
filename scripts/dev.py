"""Set up this clone, then run the demo, the tests or the checks. Needs only Python 3.11+."""

import argparse
import ctypes
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
MANIFEST = "src/napari_morphology/napari.yaml"

# What Qt and OpenGL load on Linux, and the Debian packages that bring it.
LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libgssapi_krb5.so.2": "libgssapi-krb5-2",
    "libfontconfig.so.1": "libfontconfig1 fonts-dejavu-core",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",
    "libxcb-xinput.so.0": "libxcb-xinput0",
}
WITHOUT_DISPLAY = {
    "libGLX_mesa.so.0": "libglx-mesa0 libgl1-mesa-dri",
    "xvfb-run": "xvfb",
    "xauth": "xauth",
}
# For the tests of a batch's report, and those in which ImageJ opens our files.
TEST_PROGRAMS = {
    "chromedriver": "chromium chromium-driver",
    "/usr/share/java/ij.jar": "libij-java",
    "javac": "default-jdk-headless",
}
# Without -noreset the server restarts when its last client leaves, and refuses the next one.
XVFB = ["xvfb-run", "-a", "-s", "-screen 0 1920x1200x24 -noreset"]
# Tests of one file share their kernels, which each worker would otherwise compile.
# The viewer's tests often wait for timers, so there is one worker more than there are cores.
WORKERS = [f"--numprocesses={min((os.cpu_count() or 1) + 1, 4)}", "--dist=loadfile"]


class Setup(NamedTuple):
    """What an environment holds. Each has a folder of its own."""

    qt: str = "pyqt6"
    #: A version of napari, or "newest", which may be a release candidate.
    napari: str = ""
    #: Whether each dependency is at its lower bound.
    lowest: bool = False

    @property
    def folder(self) -> Path:
        napari, lowest = self.napari and f"napari-{self.napari}", self.lowest and "lowest"
        words = [".venv", self.qt != "pyqt6" and self.qt, napari, lowest]
        return ROOT / "-".join(word for word in words if word)

    @property
    def versions(self) -> list[str]:
        """Arguments that both uv and pip take."""
        if self.napari == "newest":
            # A bound that is itself a pre-release admits pre-releases of that package alone.
            return ["--upgrade", "napari>=0.0a0"]
        if not self.lowest:
            return [f"napari=={self.napari}"] if self.napari else []
        import tomllib  # Here, so that an old Python gets as far as our message.

        project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
        bounded = [*project["dependencies"], *project["optional-dependencies"]["large"]]
        return [each.replace(">=", "==") for each in bounded]


def run(*command: str | Path, **variables: str) -> int:
    print("$", *command, flush=True)
    # Our windows need OpenGL, which Qt's offscreen platform lacks.
    inherited = {k: v for k, v in os.environ.items() if (k, v) != ("QT_QPA_PLATFORM", "offscreen")}
    # uv compiles no bytecode, so without a cache each process would compile all its imports.
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)
    return subprocess.call(command, cwd=ROOT, env=inherited | variables)


def works(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def is_headless() -> bool:
    return sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def is_present(name: str) -> bool:
    """Whether the system has a file, a program or a shared library."""
    if name.startswith("/"):
        return Path(name).exists()
    if ".so" not in name:
        return shutil.which(name) is not None
    try:
        ctypes.CDLL(name)
    except OSError:
        return False
    return True


def install_system_packages(missing: dict[str, str]) -> None:
    """Install them when root; otherwise stop, with the line that does."""
    if not shutil.which("apt-get"):
        sys.exit(f"Install these with your package manager and try again: {' '.join(missing)}")
    packages = " ".join(missing.values()).split()
    if os.geteuid() != 0:
        line = f"sudo apt-get update && sudo apt-get install -y {' '.join(packages)}"
        sys.exit(f"Some system packages are missing. Run this line and try again:\n{line}")
    run("apt-get", "update", "-qq")
    install = ["apt-get", "install", "-y", "-qq", "--no-install-recommends", *packages]
    if run(*install, DEBIAN_FRONTEND="noninteractive"):
        sys.exit("The system packages could not be installed: see apt's message above.")


def prepare_test_programs() -> None:
    """Install them where that is possible. Elsewhere their tests are skipped."""
    missing = {name: package for name, package in TEST_PROGRAMS.items() if not is_present(name)}
    if missing and shutil.which("apt-get") and os.geteuid() == 0:
        install_system_packages(missing)
    elif missing:
        print(f"Some tests will be skipped. On Debian they need: {' '.join(missing.values())}")


def prepare_graphics(*, with_window: bool = True) -> list[str]:
    """Provide what Qt needs, and give the words that put a command on a display."""
    if sys.platform != "linux":
        return []
    virtual = with_window and is_headless()
    needed = LIBRARIES | (WITHOUT_DISPLAY if virtual else {})
    if missing := {name: package for name, package in needed.items() if not is_present(name)}:
        install_system_packages(missing)
    return XVFB if virtual else []


def prepare_environment(setup: Setup, *extras: str) -> Path:
    """The Python of an environment with this clone and its extras."""
    folder = setup.folder
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not works(python, "-c", "import sys; sys.exit(sys.version_info < (3, 11))"):
        print(f"Making {folder.name}. The first installation takes a minute or two.", flush=True)
        venv.create(folder, clear=(folder / "pyvenv.cfg").exists(), symlinks=os.name != "nt")
    pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if not works(python, "-c", "import uv"):
        if not works(python, "-c", "import pip") and not works(python, "-m", "ensurepip"):
            if sys.platform != "linux":
                sys.exit("This Python comes without pip: install one from python.org.")
            install_system_packages({"ensurepip": f"python3.{sys.version_info.minor}-venv"})
            run(python, "-m", "ensurepip")
        run(*pip, "uv")
    project = ["--editable", f".[{','.join([setup.qt, *extras])}]", *setup.versions]
    # uv is many times faster, and returns at once if all is there; but only pip reads pip.conf.
    uv = [python, "-m", "uv", "pip", "install", "--quiet", "--python", python]
    if run(*uv, *project) and run(*pip, *project):
        sys.exit("The Python packages could not be installed: see pip's message above.")
    return python


def install(setup: Setup, arguments: list[str]) -> int:
    """Install all that the tests and the checks need, so that they can run at the same time."""
    prepare_graphics()
    prepare_test_programs()
    prepare_environment(setup, "test", "lint", "docs")
    return 0


def demo(setup: Setup, arguments: list[str]) -> int:
    """Open napari with markers and the live watershed; with no display, write demo.png."""
    display = prepare_graphics()
    picture = ["--picture", "demo.png"] if display else []
    command = [prepare_environment(setup), "-m", "napari_morphology._viewer.demo"]
    return run(*display, *command, *picture, *arguments, QT_API=setup.qt)


def test(setup: Setup, arguments: list[str]) -> int:
    """Run all tests, or with another Qt or napari the viewer's. Other arguments go to pytest."""
    display = prepare_graphics()
    options = ["-ra", *WORKERS]
    if setup.qt != "pyqt6" or setup.napari:
        options += ["-o", "testpaths=tests/viewer"]
    else:
        prepare_test_programs()
    command = [prepare_environment(setup, "test"), "-m", "pytest", *options, *arguments]
    return run(*display, *command, QT_API=setup.qt, PYTEST_QT_API=setup.qt)


def bounds(setup: Setup, arguments: list[str]) -> int:
    """Run the kernels' tests, and each operation, with every access to memory checked."""
    prepare_graphics(with_window=False)
    tests = ["tests/kernels", "tests/core/test_catalog.py"]
    # These would only compile the same loops again, for other types or in other processes.
    left_out = "not (test_compiling or test_cache or every_type or layout_in_memory)"
    command = [prepare_environment(setup, "test"), "-m", "pytest", *WORKERS, *tests, "-k", left_out]
    # The checks do not depend on the optimiser, which takes most of the time to compile.
    numba = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1"}
    return run(*command, *arguments, **numba, QT_API=setup.qt, PYTEST_QT_API=setup.qt)


def check(setup: Setup, arguments: list[str]) -> int:
    """Check style, types, the direction of imports, the manifest and the docs."""
    prepare_graphics(with_window=False)
    tools = prepare_environment(setup, "test", "lint", "docs").parent
    checks = [
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy"],
        ["lint-imports"],
        ["npe2", "validate", MANIFEST, "--imports"],
    ]
    if (ROOT / "mkdocs.yml").exists():
        checks.append(["mkdocs", "build", "--strict"])
    failed = [" ".join([tool, *words]) for tool, *words in checks if run(tools / tool, *words)]
    print(f"Failed: {'; '.join(failed)}" if failed else "All checks passed.")
    return 1 if failed else 0


def generate(setup: Setup, arguments: list[str]) -> int:
    """Write the files that come from the catalog. Other arguments go to generate.py."""
    display = prepare_graphics()
    python = prepare_environment(setup, "lint")
    return run(*display, python, "scripts/generate.py", *arguments, QT_API=setup.qt)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"This needs Python 3.11 or newer, and you ran it with {sys.version.split()[0]}.")
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True, metavar="command")
    for function in (install, demo, test, bounds, check, generate):
        about = function.__doc__
        command = commands.add_parser(
            function.__name__, help=about, description=about, allow_abbrev=False
        )
        command.add_argument("--qt", choices=("pyqt6", "pyside6"), default="pyqt6")
        versions = command.add_mutually_exclusive_group()
        versions.add_argument(
            "--napari",
            default="",
            metavar="VERSION",
            help='such as 0.8.0, or "newest" for candidates too',
        )
        versions.add_argument(
            "--lowest", action="store_true", help="each dependency at its lower bound (Python 3.11)"
        )
        command.set_defaults(function=function)
    options, arguments = parser.parse_known_args()
    if arguments and options.function in (install, check):
        parser.error(
            f"{options.function.__name__} takes no arguments, and got {' '.join(arguments)}"
        )
    try:
        return options.function(Setup(options.qt, options.napari, options.lowest), arguments)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
