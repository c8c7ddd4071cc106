"""Parses the command line, and turns errors into one line and an exit status."""

import argparse
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence

from ..io.package_data import SLOW, is_compiled, version
from ..pipeline.settings import InputError
from . import (
    beacons,
    check,
    convert,
    paper,
    parameters,
    plan,
    report,
    simulate,
    solve,
    survey,
    watch,
)

_COMMANDS = watch, solve, report, survey, check, convert, simulate, beacons, plan, paper, parameters


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="las-sdt", description="Localization from sequential TOA and Doppler, without ROS."
    )
    parser.add_argument(
        "--version",
        action="version",
        version=f"las-sdt {version()}" + f" ({SLOW})" * (not is_compiled()),
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    # A list of columns may begin with a dash, which argparse would take for a flag.
    words = [*(sys.argv[1:] if argv is None else argv)]
    if "--columns" in words[:-1]:
        at = words.index("--columns")
        words[at : at + 2] = [f"--columns={words[at + 1]}"]
    arguments = parser.parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="las-sdt: warning: %(message)s", level=logging.WARNING, force=True)
    # Being told to stop must also clear away a half-written output.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status = arguments.run(arguments) or 0
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader has had enough, as `head` has. Python must not flush to it again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        print("las-sdt: error:", " ".join(str(error).splitlines()), file=sys.stderr)
        return 1
    except MemoryError:
        print("las-sdt: error: out of memory; take the run in parts", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    finally:
        signal.signal(signal.SIGTERM, before)
    return status
