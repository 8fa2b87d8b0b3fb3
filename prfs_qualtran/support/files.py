"""Output files that are written whole or not at all, and never over a key."""

import io
import json
import os
import re
import signal
import stat
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from prfs_qualtran.support.names import one_of
from prfs_qualtran.support.numbers import shown

PathLike = str | os.PathLike[str]

LARGEST_KEY_FILE = 1 << 16
PLOT_FORMATS = ("svg", "png", "pdf")

_LABELLED_SECRET = re.compile(r"\bkey\W{1,12}(?:0x)?(?:[0-9a-f]\s*){48}", re.IGNORECASE)
_OWNER_ONLY = 0o600
_WRITE = os.O_WRONLY | getattr(os, "O_BINARY", 0)
_CREATE = _WRITE | os.O_CREAT | os.O_EXCL
_ENDING_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU")
# On Linux, the way to an open file that has no name.
_OPEN_FILES = Path("/proc/self/fd")

_drafts: set[Path] = set()


@contextmanager
def whole_file(
    path: PathLike, *, binary: bool = False, overwrite: bool = True, private: bool = False
) -> Iterator[IO[Any]]:
    """Yields a handle whose content appears at `path` only if the block ends without an error.

    A symbolic link is followed, and a replaced file keeps its permissions. A pipe or a device such
    as /dev/stdout cannot be replaced, so it is written to directly. A key file is an error.

    Args:
        path: The file. `~` is expanded.
        binary: Write bytes. Otherwise text is written as UTF-8 with its line ends unchanged.
        overwrite: If false, an existing file is an error, even one that appears meanwhile.
        private: Only the owner may read the file, from the moment it is created.
    """
    target = _checked_target(path, overwrite)
    if _is_stream(target):
        with _explained(target):
            descriptor = _open_stream(target, private)
        with _handle(descriptor, target, binary) as handle:
            yield handle
        return

    final = Path(os.path.realpath(target))
    with _draft_beside(final) as draft:
        with _explained(target):
            # A draft is no more readable than the file that it will replace.
            descriptor = _create(draft, private or final.exists())
        try:
            # The writer may close its handle.
            with _handle(os.dup(descriptor), target, binary) as handle:
                yield handle
            with _explained(target):
                os.fsync(descriptor)
                if not draft.exists():
                    # Only with a directory does Python follow the link to the open file.
                    os.link(_OPEN_FILES / str(descriptor), draft, src_dir_fd=descriptor)
        finally:
            os.close(descriptor)
        with _explained(target):
            _publish(draft, final, overwrite, private)


def check_writable(path: PathLike, *, overwrite: bool = True) -> None:
    """Raises now the error that `whole_file` would raise later. Leaves nothing behind."""
    target = _checked_target(path, overwrite)
    if not _is_stream(target):
        with _explained(target), _draft_beside(Path(os.path.realpath(target))) as draft:
            os.close(_create(draft, private=True))


def picture_format(path: PathLike, formats: Collection[str] = PLOT_FORMATS) -> str:
    """The ending of `path`, in lower case and without its dot, if it is one of `formats`."""
    file = expanded(path)
    if (extension := file.suffix.lower().removeprefix(".")) not in formats:
        endings = one_of(f".{name}" for name in formats)
        raise ValueError(f"cannot tell the format of {file}: end its name in {endings}")
    return extension


def check_picture(path: PathLike, formats: Collection[str] = PLOT_FORMATS) -> None:
    check_writable(path)
    picture_format(path, formats)


def expanded(path: PathLike) -> Path:
    """`path` with `~` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"a file name must be a string or a path, not {shown(path)}")
    if not os.fspath(path):
        raise ValueError("the file name is empty: give one")
    return Path(os.path.expanduser(path))


def _checked_target(path: PathLike, overwrite: bool) -> Path:
    target = expanded(path)
    if str(target) == "-":
        raise ValueError("cannot write -: give a file name, or /dev/stdout for standard output")
    if os.path.isdir(target) or os.fspath(path).endswith(("/", os.sep)):
        raise IsADirectoryError(f"cannot write {target}: that is a directory, so add a file name")
    with _explained(target):
        _refuse_key(target)
        if not _is_stream(target) and not overwrite and os.path.lexists(target):
            raise FileExistsError
        if _own_descriptor(target) is None and target.exists() and not os.access(target, os.W_OK):
            raise PermissionError
    return target


def _refuse_key(target: Path) -> None:
    if _holds_key(target):
        raise FileExistsError("it already exists and is a key file, so choose another name")


def _holds_key(file: Path) -> bool:
    """Wider than what loads: a key of a newer format, or with a slip in it, counts too."""
    if not os.path.isfile(file):
        return False
    try:
        with file.open("rb") as handle:
            content = handle.read(LARGEST_KEY_FILE)
    except OSError:
        return False
    text = content.decode(json.detect_encoding(content), "replace").lstrip("\ufeff")
    with suppress(ValueError, RecursionError):
        if isinstance(fields := json.loads(text), dict) and {"format", "key"} <= fields.keys():
            return True
    return bool(_LABELLED_SECRET.search(text))


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    """Rewords the system's error in terms of the user's path, not of the temporary one."""
    try:
        yield
    except OSError as error:
        if isinstance(error, FileExistsError):
            ours = error.args and error.errno is None
            cause = str(error) if ours else "it already exists, so choose another name"
        elif isinstance(error, FileNotFoundError | NotADirectoryError):
            directory = os.path.dirname(os.path.realpath(target))
            cause = f"there is no directory {directory}, so create it or choose another"
        elif isinstance(error, PermissionError):
            cause = "permission denied, so choose another place or change the permissions"
        else:
            cause = (error.strerror or str(error)).lower()
        reworded = type(error)(f"cannot write {target}: {cause}")
        reworded.errno = error.errno
        raise reworded from None


def _own_descriptor(target: Path) -> int | None:
    name = os.path.abspath(target)
    if match := re.fullmatch(r"/(?:dev|proc/self)/fd/([0-9]{1,9})", name):
        return int(match[1])
    return {"/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def _is_stream(target: Path) -> bool:
    if _own_descriptor(target) is not None:
        return True
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return False
    if stat.S_ISSOCK(mode) or stat.S_ISBLK(mode):
        raise OSError("it is a socket or a disk, so choose a file")
    return not stat.S_ISREG(mode)


def _open_stream(target: Path, private: bool) -> int:
    # Opening /dev/stdout afresh would lose the position in a file that the shell appends to.
    own = _own_descriptor(target)
    descriptor = os.open(target, _WRITE) if own is None else os.dup(own)
    if private and stat.S_ISREG(os.fstat(descriptor).st_mode):
        os.fchmod(descriptor, _OWNER_ONLY)
    return descriptor


@contextmanager
def _draft_beside(final: Path) -> Iterator[Path]:
    """A name that is removed when the block ends, or when a signal ends the process."""
    numbers = [getattr(signal, name) for name in _ENDING_SIGNALS if hasattr(signal, name)]
    unhandled = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    draft = final.with_name(f".prfs-{os.urandom(8).hex()}.tmp")
    try:
        _drafts.add(draft)
        _on_signals(unhandled, _end_without_drafts)
        yield draft
    finally:
        _remove(draft)
        _on_signals(unhandled, signal.SIG_DFL)


def _on_signals(numbers: list[int], handler: Any) -> None:
    # Only the main thread may set a handler.
    with suppress(ValueError):
        for number in numbers:
            signal.signal(number, handler)


def _end_without_drafts(number: int, _: Any) -> None:
    for draft in list(_drafts):
        _remove(draft)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()
    _drafts.discard(draft)


def _create(draft: Path, private: bool) -> int:
    """Without a name if the system can, so that even a killed process leaves nothing."""
    mode = _OWNER_ONLY if private else 0o666
    if hasattr(os, "O_TMPFILE") and _OPEN_FILES.is_dir():
        with suppress(OSError):
            return os.open(draft.parent, _WRITE | os.O_TMPFILE, mode)
    return os.open(draft, _CREATE, mode)


class _NamingFile(io.FileIO):
    """Its errors name the user's file. Other errors of the writer stay as they are."""

    target: Path

    def write(self, data: Any) -> int:
        with _explained(self.target):
            return super().write(data)

    def close(self) -> None:
        with _explained(self.target):
            super().close()


def _handle(descriptor: int, target: Path, binary: bool) -> IO[Any]:
    file = _NamingFile(descriptor, "w")
    file.target = target
    buffered = io.BufferedWriter(file)
    return buffered if binary else io.TextIOWrapper(buffered, encoding="utf-8", newline="")


def _publish(draft: Path, final: Path, overwrite: bool, private: bool) -> None:
    if not private:
        # There may be no earlier file, or a file system without permissions.
        with suppress(OSError):
            draft.chmod(stat.S_IMODE(final.stat().st_mode))
    if overwrite:
        # A key may have been put there during long work.
        _refuse_key(final)
        os.replace(draft, final)
    else:
        _publish_new(draft, final)
    # Not every system can sync a directory.
    with suppress(OSError):
        directory = os.open(final.parent, os.O_RDONLY)
        try:
            os.fsync(directory)
        finally:
            os.close(directory)


def _publish_new(draft: Path, final: Path) -> None:
    try:
        os.link(draft, final)
    except FileExistsError:
        raise
    except OSError:
        # Without hard links, claim the name first and then replace that empty file.
        os.close(os.open(final, _CREATE, _OWNER_ONLY))
        try:
            os.replace(draft, final)
        except BaseException:
            final.unlink()
            raise
