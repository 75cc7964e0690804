"""Tests a link by running the user's program, never through a shell."""

import contextlib
import io
import os
import re
import signal
import subprocess
import sys
from threading import Event, Thread
from typing import cast

from cdp_gym.graph import UncertainGraph
from cdp_gym.network import link_id, shown_link
from cdp_gym.probing.command_line import (
    FIELD,
    check_names_stay_text,
    split_command,
    with_name_fields,
)
from cdp_gym.probing.crews import UntestableError
from cdp_gym.support.checks import check_count, check_positive
from cdp_gym.support.locks import Lock

# The interpreters that exit with 1 when a script dies.
_CRASH_STATUS = 1
_TRACEBACK = re.compile(
    rb"Traceback.{0,20}\(most recent call last\)"  # Python
    rb"|\n(Syntax|Indentation|Tab)Error: |: No module named "  # Python, before a script starts
    rb'|Exception in thread "'  # Java
    rb"|\n +at .{1,500}:\d+:\d+\)?\r?\n"  # JavaScript
    rb"|:\d+:in [`']"  # Ruby
)
_OVERLAP = 1024
# A child of the program may keep its standard error open for good.
_DRAINING_SECONDS = 1.0


class CommandError(ValueError):
    """The program gave neither answer."""


class LinkCommand:
    """A tester for `Probe.run`: exit status 0 means present, and by default 1 means absent.

    The command is split into words once. `{from}`, `{to}`, `{edge}` and `{id}` in a word are then
    filled in; with none of them, the two node names are added as the last arguments. The same
    values are in the environment as `CDP_FROM`, `CDP_TO`, `CDP_EDGE` and `CDP_ID`. For a site, both
    names and the id are its node's, and `CDP_KIND` is `site` and not `link`.

    Args:
        graph: The graph being tested.
        command: The program and its arguments, quoted as for a shell, though none is run. On
            Windows only double quotes group words, and backslashes stay.
        timeout: The seconds that one test may take.
        absent_status: The exit status that means absent. Choose one that no crash gives, such as
            10. Status 1 with a traceback on standard error is never an answer.
        skip_status: One that means that the link cannot be tested.

    Raises:
        ValueError: If a shell, cmd, a batch file or PowerShell would read a name or an id as code.
    """

    def __init__(
        self,
        graph: UncertainGraph,
        command: str,
        timeout: float = 60.0,
        *,
        absent_status: int = 1,
        skip_status: int | None = None,
    ) -> None:
        self.graph, self.timeout = graph, check_positive("timeout", timeout)
        self._absent_status = _checked_status("absent_status", absent_status)
        self._skip_status = (
            None if skip_status is None else _checked_status("skip_status", skip_status)
        )
        if skip_status == absent_status:
            raise ValueError(f"status {skip_status} cannot mean both absent and skipped")
        windows = sys.platform == "win32"
        self._words = with_name_fields(split_command(command, windows))
        if any("id" in FIELD.findall(word) for word in self._words):
            _require_ids(graph)
        names = [*map(str, graph.nodes), *filter(None, graph.link_ids or ())]
        check_names_stay_text(self._words, names, windows)
        self._running, self._is_closed, self._lock = set[subprocess.Popen[bytes]](), False, Lock()

    def __call__(self, edge: int) -> bool:
        """Run the program for one link. Several threads may do so at a time.

        Args:
            edge: The link's index.

        Returns:
            Whether the link is present.

        Raises:
            CommandError: If the program cannot start, runs too long, crashes, or ends with another
                status.
            UntestableError: If it ends with `skip_status`.
        """
        failure = f"testing {shown_link(self.graph, edge)} gave no answer: {self._words[0]}"
        try:
            process = self._start(edge)
        except (OSError, ValueError) as error:
            raise CommandError(f"{failure} could not be started ({error})") from None
        try:
            has_traceback = Event()
            relay = Thread(target=_relay, args=(process, has_traceback), daemon=True)
            relay.start()
            status = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise CommandError(f"{failure} took more than {self.timeout:g} s") from None
        finally:
            _kill_with_children(process)
            self._running.discard(process)
        relay.join(_DRAINING_SECONDS)
        if status == _CRASH_STATUS and has_traceback.is_set():
            raise CommandError(f"{failure} crashed, with status {status} and a traceback")
        if status == self._skip_status:
            raise UntestableError(f"{failure} cannot test it")
        if status not in (0, self._absent_status):
            raise CommandError(f"{failure} ended with status {status}")
        return status == 0

    def close(self) -> None:
        """Kill the programs that other threads are still running, and start no more."""
        with self._lock:
            self._is_closed = True
        for process in self._running.copy():
            _kill_with_children(process)

    def _start(self, edge: int) -> "subprocess.Popen[bytes]":
        tail, head, _, _ = self.graph.edge(edge)
        is_link = edge < self.graph.num_links
        values = {"from": str(tail), "to": str(head), "edge": str(edge)}
        values["id"] = link_id(self.graph, edge) if is_link else str(tail)
        words = [FIELD.sub(lambda field: values[field[1]], word) for word in self._words]
        environment = os.environ | {f"CDP_{name.upper()}": text for name, text in values.items()}
        environment["CDP_KIND"] = "link" if is_link else "site"
        with self._lock:
            if self._is_closed:
                raise ValueError("the tester is closed")
            # Its output goes to standard error, as standard output may be carrying JSON.
            process = subprocess.Popen(
                words, env=environment, stdin=subprocess.DEVNULL, stdout=2, stderr=subprocess.PIPE,
                start_new_session=True,
            )  # fmt: skip
            self._running.add(process)
        return process


def _checked_status(name: str, status: int) -> int:
    if check_count(name, status) > 255:
        raise ValueError(f"{name} must be from 1 to 255, not {status}")
    return status


def _require_ids(graph: UncertainGraph) -> None:
    for link in range(graph.num_links):
        if graph.cost[link] and not link_id(graph, link):
            raise ValueError(
                f"the command has {{id}}, but {shown_link(graph, link)} has no id; see --id-column"
            )


def _relay(process: "subprocess.Popen[bytes]", has_traceback: Event) -> None:
    """Pass the program's standard error on as it comes, and watch it for a traceback."""
    recent = b"\n"
    with cast(io.BufferedReader, process.stderr) as errors:
        while chunk := errors.read1():
            if _TRACEBACK.search(recent := recent[-_OVERLAP:] + chunk):
                has_traceback.set()
            with contextlib.suppress(OSError), open(2, "wb", closefd=False) as ours:
                ours.write(chunk)


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is not None:
        return
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
