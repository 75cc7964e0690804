"""Splits the user's command into words, and keeps names and ids from being run as code.

These are plain functions of text, so the rules of Windows can be tested on any system.
"""

import re
import shlex
from collections.abc import Iterable, Sequence

FIELD = re.compile(r"(?<!\$)\{(from|to|edge|id)\}")
_NAME_FIELD = re.compile(r"(?<!\$)\{(from|to|id)\}")
_SHELLS = {"sh", "bash", "dash", "zsh", "ksh", "fish"}
# cmd acts on these even where a program's arguments are quoted, and when it fills in %CDP_FROM%.
_CMD_SIGNS = re.compile(r'[&|<>^%!"()\x00-\x1f]')
_CMD_DIVIDERS = re.compile(r"[,;=]")
# PowerShell takes many other characters for quotes, dashes and spaces, so list what is safe.
_PLAIN_WORD = re.compile(r"\w[\w.:/-]*")
_POWERSHELL_VALUED = re.compile(
    r"ex\w*|ep|w|wi\w*|wd|wo\w*|v|ver\w*|in\w*format|if|o|out\w*|of|config\w*|settings\w*"
)


def split_command(command: str, windows: bool) -> list[str]:
    """The words of a command, by the rules of a POSIX shell or by those of Windows programs."""
    try:
        return _split_as_windows(command) if windows else shlex.split(command)
    except ValueError as error:
        raise ValueError(f"cannot split the command into words: {error}") from None


def with_name_fields(words: Sequence[str]) -> list[str]:
    """A command that asks for no link gets the two names as its last words."""
    if not words or FIELD.search(words[0]):
        raise ValueError("the command must start with the program to run")
    # PowerShell would join the added words to a command that has the names already.
    is_powershell = {"powershell", "pwsh"} & set(map(_program, words))
    takes_from_environment = is_powershell and "$env:cdp_" in " ".join(words).lower()
    if takes_from_environment or any(map(FIELD.search, words)):
        return list(words)
    return [*words, "{from}", "{to}"]


def check_names_stay_text(words: Sequence[str], names: Iterable[str], windows: bool) -> None:
    """Refuse a command in which some interpreter would read one of the names as code."""
    programs = [_program(word) for word in words]
    for place, word in enumerate(words[2:], start=2):
        is_script = _SHELLS & {*programs[: place - 1]} and re.fullmatch(r"-\w*c", words[place - 1])
        if is_script and FIELD.search(word):
            raise ValueError(
                'inside a shell script, use "$CDP_FROM", "$CDP_ID" and so on, not {from} or {id}'
            )
    names = list(names)
    for place, program in enumerate(programs):
        rest = words[place + 1 :]
        is_batch = windows and program.endswith((".bat", ".cmd"))
        # Elsewhere, a word such as /run is a path and no switch.
        switch = r"(?i)/[ckr]" if windows else r"(?i)^/[ckr]$"
        if is_batch or (program == "cmd" and any(re.search(switch, word) for word in rest)):
            _check_for_cmd(rest, names, is_batch)
        elif program in ("powershell", "pwsh"):
            _check_for_powershell(_powershell_code(program, rest), names)


def _split_as_windows(command: str) -> list[str]:
    """Only double quotes group words. A backslash is itself, unless a quote follows its run."""
    words: list[str] = []
    word: str | None = None
    is_quoted = False
    for token in re.findall(r'\\*""?|\\+|[ \t]+|[^\\" \t]+', command.strip()):
        if not token.strip(" \t") and not is_quoted:
            words.append(word or "")
            word = None
            continue
        text, quotes = token.rstrip('"'), token.count('"')
        if quotes:
            is_escaped = len(text) % 2
            text, quotes = text[: len(text) // 2] + '"' * is_escaped, quotes - is_escaped
            text += '"' * (quotes == 2 and is_quoted)
            is_quoted ^= quotes == 1
        word = (word or "") + text
    if is_quoted:
        raise ValueError("No closing quotation")
    return words if word is None else [*words, word]


def _program(word: str) -> str:
    """Windows ignores a name's case, and any dots and spaces at its end."""
    return re.split(r"[\\/]", word)[-1].lower().rstrip(". ").removesuffix(".exe")


def _check_for_cmd(rest: Sequence[str], names: list[str], is_batch: bool) -> None:
    """A script may use the names from the environment, so they count even if no word has them."""
    if not is_batch and re.search(r"(?i)(/[ckr]|[&|(])\s*\{(from|to|id)\}", " ".join(rest)):
        raise ValueError("cmd would run a name as a program; put the program first")
    are_arguments = any(map(_NAME_FIELD.search, rest))
    for name in names:
        if sign := _CMD_SIGNS.search(name) or (are_arguments and _CMD_DIVIDERS.search(name)):
            raise ValueError(
                f"cmd and batch files would not take the {sign[0]!r} in the name {name!r} as text; "
                "run a program directly, or a PowerShell script with -File"
            )


def _powershell_code(program: str, rest: Sequence[str]) -> str:
    """What PowerShell runs: a file's name, whose arguments stay text, or else all words joined."""
    place = 0
    while place < len(rest) and (option := re.fullmatch(r"(?:--?|/)(\w+)", rest[place].lower())):
        if "file".startswith(option[1]):
            return " ".join(rest[place + 1 : place + 2])
        if "commandwithargs".startswith(option[1]) or option[1] == "cwa":
            return " ".join(rest[place + 1 :])
        place += 2 if _POWERSHELL_VALUED.fullmatch(option[1]) else 1
    # With neither option, Windows PowerShell takes a command and pwsh takes a file.
    is_file = program == "pwsh" and "".join(rest[place : place + 1]).lower().endswith(".ps1")
    return " ".join(rest[place : place + 1] if is_file else rest[place:])


def _check_for_powershell(code: str, names: list[str]) -> None:
    if not _NAME_FIELD.search(code):
        return
    is_program = re.search(r"(^|[;|&({])\s*\{(from|to|id)\}", code)
    unsafe = next((name for name in names if is_program or not _PLAIN_WORD.fullmatch(name)), None)
    if unsafe is not None:
        raise ValueError(
            f"PowerShell would read the name {unsafe!r} as code; run a script with -File, or use "
            "$env:CDP_FROM and $env:CDP_TO in the command"
        )
