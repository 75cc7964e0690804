"""With this folder on PYTHONPATH, every Python process starts under the guard."""

import os

import loopback_guard

loopback_guard.install(os.environ["LOOPBACK_GUARD_LOG"])
