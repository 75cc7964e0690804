"""The rules of Windows, as functions of text. Nothing here runs on Windows."""

import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdp_gym import UncertainGraph
from cdp_gym.probing import LinkCommand
from cdp_gym.probing.command_line import check_names_stay_text, split_command, with_name_fields


def check(command, name, windows=True):
    words = with_name_fields(split_command(command, windows))
    check_names_stay_text(words, ["plain", name], windows)
    return words


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (r"C:\tools\ping.exe \\host\share", [r"C:\tools\ping.exe", r"\\host\share"]),
        (r'"C:\Program Files\a.exe"  it' + "'s", [r"C:\Program Files\a.exe", "it's"]),
        (r'a\\\b d"e f"g h', [r"a\\\b", "de fg", "h"]),
        (r"a\\\"b c", [r"a\"b", "c"]),
        (r'a\\\\"b c" d', [r"a\\b c", "d"]),
        ('a "" "b""c d"', ["a", "", 'b"c d']),
    ],
)
def test_windows_keeps_backslashes_and_groups_by_double_quotes(command, words):
    assert split_command(command, windows=True) == words


@given(st.lists(st.text("a \t\\\"'", max_size=6), min_size=1, max_size=4))
def test_splitting_undoes_the_joining_that_python_does_for_windows(words):
    assert split_command(subprocess.list2cmdline(words), windows=True) == words


def test_other_systems_keep_the_rules_of_a_shell():
    assert split_command(r"a\ b 'c d'", windows=False) == ["a b", "c d"]
    for windows in (False, True):
        with pytest.raises(ValueError, match="cannot split"):
            split_command('a "b', windows)


@pytest.mark.parametrize("name", ["a&b", "a|b", "a>b", "%PATH%", "!x!", 'a"b', "a^b", "a)", "a\nb"])
@pytest.mark.parametrize(
    "command",
    [
        "cmd /c ping {from}",
        r"C:\Windows\System32\CMD.EXE /D /C ping",
        'cmd /c "ping %CDP_FROM% {edge}"',
        "check.bat",
        r'"C:\my tools\Check.CMD. " {edge}',
    ],
)
def test_cmd_gets_no_name_that_it_would_act_on(command, name):
    assert check(command, "Depot North-1.a")
    with pytest.raises(ValueError, match="cmd and batch files"):
        check(command, name)


@pytest.mark.parametrize("name", ["a;b", "$(b)", "a b", "a`b", "a\u2019b", "-Force", "@a", "a\n"])
@pytest.mark.parametrize(
    "command",
    [
        "powershell -NoProfile -Command Test-Connection {to}",
        "PowerShell.exe check.ps1",
        "powershell -ExecutionPolicy Bypass check.ps1 -File {to}",
        "pwsh -c \"ping '{to}'\"",
        "pwsh -Command check -File x",
    ],
)
def test_a_powershell_command_gets_only_plain_names(command, name):
    assert check(command, "db-1.example")
    with pytest.raises(ValueError, match="PowerShell would read"):
        check(command, name)


@pytest.mark.parametrize(
    "command",
    [
        r"C:\tools\check.exe",
        "python check.py cmd",
        "powershell -ExecutionPolicy Bypass -File check.ps1",
        "pwsh check.ps1 {from}",
    ],
)
def test_a_program_or_a_script_file_gets_any_name(command):
    assert "{from}" in check(command, '$(a) & "b"; %c%')


def test_powershell_may_take_any_name_from_the_environment():
    assert check('pwsh -c "ping $env:CDP_TO"', "a; b") == ["pwsh", "-c", "ping $env:CDP_TO"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("cmd /c", "as a program"),
        ("pwsh -Command {from}", "as code"),
        ("powershell -File {from}", "as code"),
        (r'C:\Git\bin\bash.exe -c "ping {to}"', "CDP_FROM"),
    ],
)
def test_not_even_a_plain_name_becomes_the_program(command, message):
    with pytest.raises(ValueError, match=message):
        check(command, "plain")


def test_a_batch_file_would_split_an_argument_at_a_comma():
    assert check("check.bat {edge}", "a,b") == check("check.bat {edge}", "a&b", windows=False)
    with pytest.raises(ValueError, match="','"):
        check("check.bat", "a,b")


def test_a_link_command_follows_its_system(monkeypatch):
    graph = UncertainGraph.from_edges([("a&b", "c", 0.5, 1)], "a&b", "c")
    LinkCommand(graph, "check.bat")
    monkeypatch.setattr("sys.platform", "win32")
    with pytest.raises(ValueError, match="batch files"):
        LinkCommand(graph, "check.bat")
