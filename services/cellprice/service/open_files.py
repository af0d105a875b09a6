"""The limit on open files, which every socket counts against."""

import contextlib

from cellprice.errors import MachineLimitError

MAX_CONNECTIONS_A_WAY = 32
"""The most that a scenario may allow a link."""
FILES_A_LINK = 2
"""At a station: a connection each way. Spare ones take what is left: see ``spare_pairs``."""
FILES_A_LINK_AT_PROXY = 1 + 2 * FILES_A_LINK
"""A listener, and both ends of each connection."""
_OTHER_FILES = 64
_SPARE_PAIRS = 512
"""In a whole run. When a machine is overloaded every link stalls, and more would make it worse."""
_PAIRS = 8000
"""With spares. The proxy and each service take 16,384 connections."""
_WANTED = (2**17, 10240)
"""macOS may refuse more than the second, even with no hard limit."""


def raise_file_limit() -> int:
    """Raise this process's limit as far as it needs no privilege to, and give it."""
    try:
        import resource
    except ImportError:
        raise MachineLimitError(
            "stations need Linux or macOS: on Windows, use Docker or WSL, or simulate (--simulate)"
        ) from None
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return _WANTED[0]
    for wanted in _WANTED:
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(wanted, soft), hard))
            return max(wanted, soft)
    return soft


def spare_pairs(links: int) -> int:
    """How many spare connections each way a run's links may have among them. The proxy needs the
    most files, and is taken to have this process's limit."""
    free_files = raise_file_limit() - _OTHER_FILES - links * FILES_A_LINK_AT_PROXY
    return max(min(_SPARE_PAIRS, _PAIRS - links, free_files // (2 * FILES_A_LINK)), 0)


def require_open_files(who: str, links: int, files_a_link: int, limit: int | None = None) -> None:
    """Fail now, and not later as links that never connect. By default, of this process."""
    needed, limit = _OTHER_FILES + links * files_a_link, limit or raise_file_limit()
    if limit < needed:
        raise MachineLimitError(
            f"{who} needs {needed} open files for {links} links, and may have {limit}: "
            "raise the hard limit (ulimit -Hn), or a container's nofile"
        )
