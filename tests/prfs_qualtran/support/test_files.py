import errno
import os
import signal
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import prfs_qualtran
from prfs_qualtran.support import files
from prfs_qualtran.support.files import check_writable, whole_file


def write(path, content="new", **options):
    with whole_file(path, **options) as file:
        file.write(content)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def failing(code):
    def fail(*args, **options):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.fixture
def target(tmp_path):
    previous = os.umask(0o027)
    yield tmp_path / "out"
    os.umask(previous)


@pytest.fixture(params=["unnamed files", "hard links", "no hard links"])
def file_system(request, monkeypatch):
    if request.param != "unnamed files":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", failing(errno.EPERM))


def test_the_file_appears_only_when_whole(target, file_system):
    with whole_file(target) as file:
        file.write("λ\r\n\n")
        file.flush()
        assert not target.exists()
    assert target.read_bytes() == "λ\r\n\n".encode()
    assert mode(target) == 0o640
    assert os.listdir(target.parent) == ["out"]


def test_a_writer_may_close_the_handle(target, file_system):
    with whole_file(target, binary=True) as file:
        file.write(b"\xff")
        file.close()
    assert target.read_bytes() == b"\xff"


def test_an_interruption_keeps_the_old_file(target, file_system):
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(target) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert target.read_text() == "old"
    assert os.listdir(target.parent) == ["out"]


def run_beside(target, *lines):
    """In a process of its own, which loads this one module and not the heavy libraries."""
    start = (
        "import os, resource, signal, sys, types",
        "sys.modules['prfs_qualtran'] = package = types.ModuleType('prfs_qualtran')",
        f"package.__path__ = {prfs_qualtran.__path__}",
        "from prfs_qualtran.support.files import whole_file",
    )
    command = [sys.executable, "-c", "\n".join([*start, *lines])]
    return subprocess.run(command, cwd=target.parent, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT", "SIGKILL"])
def test_a_process_that_is_ended_leaves_no_part_of_any_file(target, name):
    if name == "SIGKILL" and not hasattr(os, "O_TMPFILE"):
        pytest.skip("only a file with no name goes with a killed process")
    target.write_text("old")
    ended = run_beside(
        target,
        "signal.signal(signal.SIGHUP, signal.SIG_DFL)",
        "signal.signal(signal.SIGINT, signal.default_int_handler)",
        "" if name == "SIGKILL" else "vars(os).pop('O_TMPFILE', None)",
        "with whole_file('out') as file, whole_file('other'):",
        "    print('half', file=file, flush=True)",
        f"    signal.raise_signal(signal.{name})",
    )
    assert ended.returncode == -getattr(signal, name), ended.stderr
    assert target.read_text() == "old"
    assert os.listdir(target.parent) == ["out"]


@pytest.mark.parametrize("handler", [signal.SIG_IGN, lambda *_: None], ids=["nohup", "own"])
def test_a_signal_that_the_program_has_taken_stays_with_it(target, handler):
    before = signal.getsignal(signal.SIGTERM), signal.signal(signal.SIGHUP, handler)
    try:
        with whole_file(target) as file:
            signal.raise_signal(signal.SIGHUP)
            file.write("new")
        assert signal.getsignal(signal.SIGHUP) is handler
    finally:
        signal.signal(signal.SIGHUP, before[1])
    assert signal.getsignal(signal.SIGTERM) is before[0]
    assert target.read_text() == "new"


def test_any_thread_can_write(target):
    with ThreadPoolExecutor() as pool:
        pool.submit(write, target).result()
    assert target.read_text() == "new"


@pytest.mark.parametrize("size", [200, 200_000], ids=["on closing", "on writing"])
def test_a_failed_write_names_the_file_and_keeps_the_old_one(target, size):
    target.write_text("old")
    failed = run_beside(
        target,
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))",
        f"with whole_file('out') as file: file.write('x' * {size})",
    )
    assert failed.stderr.endswith("OSError: cannot write out: file too large\n")
    assert target.read_text() == "old"
    assert os.listdir(target.parent) == ["out"]


@pytest.mark.parametrize(
    "command",
    [
        "keygen -o key.json",
        "export --seed 1 -o circuit.qasm",
        "draw -o picture.svg",
        "simulate --seed 1 --plot state.png",
    ],
)
def test_a_command_names_the_file_that_it_cannot_write(prfs, command, monkeypatch):
    monkeypatch.setattr(files, "_create", lambda *_, **__: os.open(os.devnull, os.O_RDONLY))
    outcome = prfs(f"{command} -n 1 --lambda 1 --construction binary-phase")
    assert outcome.status == 2
    assert outcome.err.endswith(f"Error: cannot write {command.split()[-1]}: bad file descriptor\n")


def test_an_error_about_another_file_is_not_reworded(target):
    with pytest.raises(FileNotFoundError, match="missing font"), whole_file(target):
        target.with_name("missing font").read_text()


def test_a_full_disk_keeps_the_old_file(target, monkeypatch):
    target.write_text("old")
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(OSError, match=r"cannot write .*out: no space"):
        write(target)
    assert target.read_text() == "old"
    assert os.listdir(target.parent) == ["out"]


def test_a_replaced_file_keeps_its_permissions(target):
    target.write_text("old")
    target.chmod(0o604)
    write(target)
    assert (target.read_text(), mode(target)) == ("new", 0o604)
    write(target, private=True)
    assert mode(target) == 0o600


def test_a_private_file_is_private_from_the_start(target, file_system):
    with whole_file(target, private=True, overwrite=False) as file:
        file.write("new")
        assert stat.S_IMODE(os.fstat(file.fileno()).st_mode) == 0o600
    assert (target.read_text(), mode(target)) == ("new", 0o600)
    assert os.listdir(target.parent) == ["out"]


def test_a_file_that_appears_meanwhile_is_not_replaced(target, file_system):
    with (
        pytest.raises(FileExistsError, match="already exists"),
        whole_file(target, overwrite=False),
    ):
        target.write_text("theirs")
    assert target.read_text() == "theirs"
    assert os.listdir(target.parent) == ["out"]


def test_symbolic_links(target):
    link = target.with_name("link")
    link.symlink_to("out")
    with pytest.raises(FileExistsError):
        write(link, overwrite=False)
    write(link)
    assert link.is_symlink()
    assert target.read_text() == "new"


def test_home_and_the_longest_name(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write("~/" + "a" * 255)
    assert (tmp_path / ("a" * 255)).read_text() == "new"


def test_a_pipe_is_written_to_and_not_replaced(target):
    os.mkfifo(target)
    check_writable(target)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(target.read_text)
        write(target, overwrite=False)
        assert received.result() == "new"
    assert target.is_fifo()


def test_standard_output_keeps_what_came_before_and_after(target):
    target.write_text("before ")
    program = (
        "from prfs_qualtran.support.files import whole_file\n"
        "with whole_file('/dev/stdout') as file: file.write('new')\n"
        "print(' after')"
    )
    with target.open("a") as log:
        subprocess.run([sys.executable, "-c", program], stdout=log, check=True)
    assert target.read_text() == "before new after\n"


@pytest.mark.parametrize("action", [write, check_writable])
@pytest.mark.parametrize(
    ("name", "error", "message"),
    [
        ("missing/out", FileNotFoundError, "missing/out: there is no directory .*missing,"),
        ("file/out", NotADirectoryError, "there is no directory"),
        (".", IsADirectoryError, "is a directory"),
        ("new/", IsADirectoryError, "is a directory"),
        ("file", FileExistsError, "already exists"),
        ("a" * 300, OSError, "too long"),
        ("", ValueError, "empty"),
        (None, TypeError, "a string or a path"),
    ],
)
def test_bad_targets(tmp_path, monkeypatch, action, name, error, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("old")
    with pytest.raises(error, match=message):
        action(name, overwrite=False)
    assert os.listdir(tmp_path) == ["file"]


@pytest.mark.parametrize("action", [write, check_writable])
def test_no_permission(target, monkeypatch, action):
    # The refusals are staged, since permissions do not stop a test that runs as root.
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", failing(errno.EACCES))
        with pytest.raises(PermissionError, match="out: permission denied"):
            action(target)
    target.write_text("read-only")
    monkeypatch.setattr(os, "access", lambda path, mode: False)
    with pytest.raises(PermissionError, match="out: permission denied"):
        action(target)


def test_checking_leaves_nothing_behind(target, file_system):
    check_writable(target)
    assert os.listdir(target.parent) == []
