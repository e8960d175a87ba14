"""A lock between processes, which the system drops when its holder is killed, so that none is ever stale."""

import errno
import sys


def try_lock(descriptor: int) -> bool:
    """False if another process holds this open file's lock. Closing the file releases it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network file systems have no locks. Each file is still replaced in one step there.
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True
