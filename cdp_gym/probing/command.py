"""Tests a link by running the user's program, never through a shell."""

import contextlib
import os
import signal
import subprocess
import sys

from cdp_gym.graph import UncertainGraph
from cdp_gym.probing.command_line import (
    FIELD,
    check_names_stay_text,
    split_command,
    with_name_fields,
)
from cdp_gym.support.checks import check_positive


class CommandError(ValueError):
    """The program gave neither answer."""


class LinkCommand:
    """A tester for `Probe.run`: exit status 0 means present, and 1 means absent.

    The command is split into words once. `{from}`, `{to}` and `{edge}` in a word are then filled
    in; with none of them, the two node names are added as the last arguments. The same values
    are in the environment as `CDP_FROM`, `CDP_TO` and `CDP_EDGE`. For a site, both names are its
    node's, and `CDP_KIND` is `site` and not `link`.
    Args:
        graph: The graph being tested.
        command: The program and its arguments, quoted as for a shell, though none is run. On
            Windows only double quotes group words, and backslashes stay.
        timeout: The seconds that one test may take.

    Raises:
        ValueError: If a shell, cmd, a batch file or PowerShell would read a node's name as code.
    """

    def __init__(self, graph: UncertainGraph, command: str, timeout: float = 60.0) -> None:
        self.graph, self.timeout = graph, check_positive("timeout", timeout)
        windows = sys.platform == "win32"
        self._words = with_name_fields(split_command(command, windows))
        check_names_stay_text(self._words, map(str, graph.nodes), windows)

    def __call__(self, edge: int) -> bool:
        """Run the program for one link.

        Args:
            edge: The link's index.

        Returns:
            Whether the link is present.

        Raises:
            CommandError: If the program cannot start, runs too long, or ends with another status.
        """
        tail, head, _, _ = self.graph.edge(edge)
        values = {"from": str(tail), "to": str(head), "edge": str(edge)}
        words = [FIELD.sub(lambda field: values[field[1]], word) for word in self._words]
        environment = os.environ | {f"CDP_{name.upper()}": text for name, text in values.items()}
        environment["CDP_KIND"] = "link" if edge < self.graph.num_links else "site"
        failure = f"testing {self.graph.edge_name(edge)} gave no answer: {words[0]}"
        try:
            # Its output goes to standard error, as standard output may be carrying JSON.
            process = subprocess.Popen(
                words, env=environment, stdin=subprocess.DEVNULL, stdout=2, start_new_session=True
            )
        except (OSError, ValueError) as error:
            raise CommandError(f"{failure} could not be started ({error})") from None
        try:
            status = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise CommandError(f"{failure} took more than {self.timeout:g} s") from None
        finally:
            if process.poll() is None:
                _kill_with_children(process)
        if status not in (0, 1):
            raise CommandError(f"{failure} ended with status {status}")
        return status == 0


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()
