"""The command line. Commands import what they need as they run, so that `--help` is quick."""

import io
import signal
import sys
import warnings
from typing import Any

import typer

from raydhh.cli import list_command, mlflow_commands, result_commands, search_commands, sheet_commands
from raydhh.cli.progress import say
from raydhh.core.errors import InputError, RunError
from raydhh.core.names import suggestion
from raydhh.core.version import VERSION

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    *(search_commands.run, search_commands.resume, search_commands.study, search_commands.sequence),
    *(sheet_commands.ask, sheet_commands.tell),
    *(result_commands.report, result_commands.export, result_commands.choose, result_commands.compromise),
    *(mlflow_commands.sync, mlflow_commands.ui),
):
    app.command()(_command)
app.command("list")(list_command.list_built_ins)


@app.callback(invoke_without_command=True)
def _without_a_command(
    context: typer.Context, version: bool = typer.Option(False, "--version", help="Show the version.")
) -> None:
    """Multi-objective optimisation that picks the algorithm while it runs. Try: raydhh run vc1"""
    if version or context.invoked_subcommand is None:
        print(f"raydhh {VERSION}" if version else context.get_help())
        raise typer.Exit


def _usage_line(error: Any) -> str:
    if name := getattr(error, "option_name", None):
        options = [option for parameter in error.ctx.command.params for option in parameter.opts if option[0] == "-"]
        if name not in options:
            return f"unknown option {name}; {suggestion(name, options)}"
    return " ".join(error.format_message().split())


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a scheduler's request to stop is as good as Ctrl-C
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no error
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
    try:
        status = app(standalone_mode=False) or 0
    except (InputError, RunError) as error:
        say(f"error: {error}")
        status = BAD_INPUT if isinstance(error, InputError) else FAILED
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except Exception as error:
        if not hasattr(error, "format_message"):  # typer does not export the class of its usage errors
            raise
        say(f"error: {_usage_line(error)}")
        status = BAD_INPUT
    sys.exit(status)
