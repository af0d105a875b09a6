"""The limit on open files, which every socket counts against."""

import contextlib
import resource

from cellprice.errors import MachineLimitError

FILES_A_LINK = 2
"""At a station: a connection each way."""
FILES_A_LINK_AT_PROXY = 1 + 2 * FILES_A_LINK
"""A listener, and both ends of each connection."""
_OTHER_FILES = 64
_WANTED = (2**17, 10240)
"""macOS may refuse more than the second, even with no hard limit."""


def raise_file_limit() -> int:
    """Raise this process's limit as far as it needs no privilege to, and give it."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return _WANTED[0]
    for wanted in _WANTED:
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(wanted, soft), hard))
            return max(wanted, soft)
    return soft


def require_open_files(who: str, links: int, files_a_link: int, limit: int | None = None) -> None:
    """Fail now, and not later as links that never connect. By default, of this process."""
    needed, limit = _OTHER_FILES + links * files_a_link, limit or raise_file_limit()
    if limit < needed:
        raise MachineLimitError(
            f"{who} needs {needed} open files for {links} links, and may have {limit}: "
            "raise the hard limit (ulimit -Hn), or a container's nofile"
        )
