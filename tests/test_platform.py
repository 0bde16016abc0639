"""Only `kslib.posix` uses what Windows lacks, or asks which system this is."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# These modules are POSIX's for the most part, so it is the portable names that are listed.
PORTABLE = {
    "os": """
        PathLike _exit access altsep chdir chmod close cpu_count curdir devnull dup dup2 environ fdopen fsdecode
        fsencode fspath fstat ftruncate get_exec_path get_terminal_size getcwd getenv getpid getppid isatty linesep
        listdir lseek makedirs mkdir open pardir path pathsep read remove rename replace rmdir scandir sep
        set_inheritable stat stat_result strerror unlink urandom utime walk write
        F_OK R_OK W_OK X_OK SEEK_CUR SEEK_END SEEK_SET O_APPEND O_CREAT O_EXCL O_RDONLY O_RDWR O_TRUNC O_WRONLY
    """,
    "signal": "SIGINT SIGTERM SIG_DFL SIG_IGN Signals default_int_handler getsignal raise_signal signal strsignal",
    "socket": "gethostname getfqdn socket socketpair",
}
NOT_PORTABLE = re.compile(
    r"""(fcntl|grp|mmap|posix|pty|pwd|readline|resource|select|selectors|syslog|termios|tty|msvcrt|winreg)(\..*)?
    |sys\.(platform|getwindowsversion)|platform\.(system|mac_ver|win32_ver)|sysconfig\.get_platform
    |psutil\.(POSIX|LINUX|MACOS|WINDOWS)|pathlib\.(Posix|Windows)Path|shutil\.chown|time\.(tzset|clock_gettime.*)
    |.*\.(prctl|st_blocks|st_blksize|st_rdev)""",
    re.VERBOSE,
)
KEYWORDS = {"pass_fds", "start_new_session", "preexec_fn", "process_group", "umask", "dir_fd", "creationflags"}


def is_portable(name):
    module, _, member = name.partition(".")
    if member and module in PORTABLE:
        return member.partition(".")[0] in PORTABLE[module].split()
    return not NOT_PORTABLE.fullmatch(name)


def platform_uses(source):
    nodes, imported, names = list(ast.walk(ast.parse(source))), {}, set()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {alias.asname or alias.name: prefix + alias.name for alias in node.names}
            names |= {prefix + alias.name for alias in node.names}

    def add(owner, member):
        names.add(f"{imported.get(ast.unparse(owner), '')}.{member}")

    for node in nodes:
        match node:
            case ast.Attribute(owner, member):
                add(owner, member)
            case ast.Call(ast.Name("getattr" | "hasattr"), [owner, ast.Constant(member), *_]):
                add(owner, member)
    keywords = {node.arg for node in nodes if isinstance(node, ast.keyword)}
    return {name for name in names if not is_portable(name)} | (keywords & KEYWORDS)


def test_no_other_module_depends_on_the_system():
    files = {path.relative_to(ROOT).as_posix() for top in ("kslib", "cli") for path in (ROOT / top).rglob("*.py")}
    assert {"cli/main.py", "kslib/posix/family.py"} < files
    uses = {
        file: platform_uses((ROOT / file).read_text(encoding="utf-8"))
        for file in files
        if not file.startswith("kslib/posix/")
    }
    assert {file: names for file, names in uses.items() if names} == {}


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("def f():\n    import fcntl", {"fcntl"}),
        ("from resource import getrusage", {"resource.getrusage"}),
        ("import os as system; system.killpg(1, 9)", {"os.killpg"}),
        ("from signal import SIGINT, SIGKILL", {"signal.SIGKILL"}),
        ("import os; hasattr(os, 'fork')", {"os.fork"}),
        ("import os, sys; sys.platform.startswith('linux') or os.name", {"sys.platform", "os.name"}),
        ("import socket; socket.send_fds", {"socket.send_fds"}),
        ("Popen([], cwd='.', pass_fds=[3])", {"pass_fds"}),
        ("CDLL(None).prctl(36)", {".prctl"}),
        ("import os; from kslib.models.model import select; select(os.path.sep).name; signal.noise", set()),
    ],
)
def test_a_use_is_found_however_it_is_written(source, found):
    assert platform_uses(source) == found


def test_the_keeper_loads_only_the_standard_library():
    code = "import sys; before = set(sys.modules); import kslib.processes.keeper; print(*set(sys.modules) - before)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert {name.partition(".")[0] for name in loaded} - sys.stdlib_module_names == {"kslib"}
