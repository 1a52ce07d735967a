"""The `policyengine` command, which finds its subcommands and turns every fault into the right exit code."""

import gc
import io
import logging
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules

import click

from policyengine.basics.log import LOGGER
from policyengine.basics.problems import OUT_OF_MEMORY, InputError, suggestion
from policyengine.basics.text import without_controls
from policyengine.basics.version import __version__
from policyengine.cli import commands
from policyengine.cli.options import Exit
from policyengine.cli.problem_text import problem_lines


class _Subcommands(click.Group):
    """Each module of `commands` is one, and imports what is slow only when it runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name.replace("_", "-") for module in iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if not args[0].startswith("-") and args[0] not in (names := self.list_commands(ctx)):
            ctx.fail(without_controls(f"there is no command '{args[0]}'{suggestion(args[0], names)}"))
        return super().resolve_command(ctx, args)


@click.group(cls=_Subcommands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="policyengine")
@click.option("-v", "--verbose", is_flag=True, help="Log each step to standard error.")
def policyengine(verbose: bool) -> None:
    """Check a bank's interest rate risk against its regulator's and its board's limits.

    New here? Run `policyengine demo`.
    """
    if verbose:
        LOGGER.handlers = [logging.StreamHandler(sys.stderr)]
        LOGGER.setLevel(logging.INFO)


def run() -> int:
    """The process's entry point."""
    # Most of a short run is imports, which make many objects and next to no garbage. A server does make garbage.
    gc.set_threshold(200_000 if "serve" in sys.argv else 1_000_000)
    # Pydantic would search every installed package for plugins, and OpenBLAS's idle threads would keep a core busy.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    # Once it has freed so large a block, glibc reuses the room of smaller arrays and does not map it afresh each time.
    bytes(30_000_000)
    code = main()
    gc.freeze()
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code. No fault escapes, and none gives the code of a pass or a breach."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe on Windows would otherwise get a code page that cannot hold users' names.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    try:
        # Not click's own `main`, which exits with 1, our code for a breach, on an interrupt or a closed pipe.
        with policyengine.make_context(
            "policyengine", list(sys.argv[1:] if arguments is None else arguments)
        ) as context:
            code = int(policyengine.invoke(context) or Exit.CLEAR)
        sys.stdout.flush()
        return code
    except click.exceptions.Exit as ending:
        return ending.exit_code
    except click.ClickException as error:
        error.show()
        return Exit.BAD_INPUT
    except InputError as error:
        click.echo("\n".join(problem_lines(error.problems, fold=sys.stderr.isatty())), err=True)
        return Exit.BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.FAULT
    except (KeyboardInterrupt, click.Abort):
        click.echo("Interrupted; there is no result.", err=True)
        return Exit.FAULT
    except MemoryError:
        click.echo(f"There is no result: {OUT_OF_MEMORY}.", err=True)
        return Exit.FAULT
    except BaseException as error:  # a compiled library's panic is no `Exception`, and Python would exit with 1
        LOGGER.info(traceback.format_exc())
        click.echo(f"Internal fault, so there is no result: {error!r}. Run with --verbose for details.", err=True)
        return Exit.FAULT
