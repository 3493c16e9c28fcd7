"""The process that runs one solve for the web page."""

import subprocess
import sys

LISTEN = """
import os
from biqkit.web.worker import _listen_for_cancel
listener = _listen_for_cancel()
print(os.path.samestat(os.fstat(0), os.stat(os.devnull)), listener.is_alive(), flush=True)
listener.join()
"""


def test_no_read_is_pending_on_standard_input():
    """On Windows, such a read would block the import of scipy."""
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", LISTEN], stdin=pipe, stdout=pipe) as worker:
        assert worker.stdout.readline().split() == [b"True", b"True"]
        worker.stdin.close()
        assert worker.wait(60) == 0
