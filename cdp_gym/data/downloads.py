"""Downloads that are tried again when the network fails."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cdp_gym.support.extras import require_extra

# The seconds to wait before each further try.
BACK_OFF = (1.0, 3.0, 9.0)
# Of the statuses that blame the request, only these may pass by themselves.
_TIMED_OUT, _TOO_MANY_REQUESTS = 408, 429


class DamagedDownloadError(ValueError):
    """What came is not what was published."""


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """A folder that no other thread or process uses, and that is removed afterwards."""
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=parent) as folder:
        yield Path(folder)


def fetch(url: str, path: Path) -> None:
    require_extra("data", "downloading a data set")
    import pooch

    pooch.HTTPDownloader(timeout=30)(url, str(path), None)


def with_retries(download: Callable[[], None]) -> None:
    """Call it until it succeeds, or fails in a way that waiting will not mend."""
    for seconds in BACK_OFF:
        try:
            return download()
        except (OSError, DamagedDownloadError) as error:
            if not _may_pass(error):
                raise
        time.sleep(seconds)
    return download()


def failure_of(error: OSError) -> str:
    """In a few words. What `requests` says of a failure runs to several lines."""
    status = getattr(getattr(error, "response", None), "status_code", None)
    return f"status {status}" if status else error.strerror or type(error).__name__


def _may_pass(error: Exception) -> bool:
    if isinstance(error, DamagedDownloadError):
        return True
    if not hasattr(error, "response"):  # it comes from the disk, and not from `requests`
        return False
    status = getattr(error.response, "status_code", 500)
    return status >= 500 or status in (_TIMED_OUT, _TOO_MANY_REQUESTS)
