"""The console script: help at once, and every expected failure as one line."""

from __future__ import annotations

import difflib
import os
import sys

from scain_torch.cli.commands import COMMANDS, command_help, overview
from scain_torch.errors import ScainError, memory_explained, printable, quoted

_STANDARD_OUTPUT = 1
_FAILED = 1
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            _run(arguments)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except ScainError as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("out of memory; lower memory_mb, or use fewer particles")
    except OSError as error:
        _discard_output()
        return _fail(f"{error.filename or 'output'}: {error.strerror or error}")
    return 0


def _run(arguments: list[str]) -> None:
    name, *rest = arguments or ["--help"]
    if name in ("-h", "--help", "help"):
        print(command_help(rest[0]) if rest and rest[0] in COMMANDS else overview())
    elif name == "--version":
        from importlib.metadata import version

        print(f"scain {version('scain-torch')}")
    elif name not in COMMANDS:
        near = difflib.get_close_matches(name, COMMANDS, 1)
        cure = f"did you mean {near[0]}?" if near else "see scain --help"
        raise ScainError(f"{quoted(name)} is not a command; {cure}")
    elif "-h" in rest or "--help" in rest:
        print(command_help(name))
    else:
        from scain_torch.cli.launch import launch

        with memory_explained():
            launch(name, rest)


def _fail(message: str) -> int:
    print(f"error: {printable(message)}", file=sys.stderr)
    return _FAILED


def _discard_output() -> None:
    """Or Python would try to flush it again at exit, and complain."""
    if sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STANDARD_OUTPUT)
