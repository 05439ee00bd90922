"""What the commands share: errors in a line or two, exit codes, and tables."""

import io
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import typer

from dctc_pre.support.errors import InputError, TooLargeError, UnavailableError

UNSETTLED, REFUSED = 1, 2


def new_app(description: str) -> typer.Typer:
    return typer.Typer(
        help=description,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


def run_app(app: typer.Typer, name: str) -> None:
    def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
        print(f"{name}: warning: {printable(str(message))}", file=sys.stderr)

    warnings.showwarning = show_warning
    for stream in (sys.stdout, sys.stderr):
        # A terminal that lacks ω should still show the rest.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name=name)
    except (InputError, UnavailableError, TooLargeError) as error:
        print(f"{name}: {printable(str(error))}", file=sys.stderr)
        sys.exit(REFUSED)
    except MemoryError as error:
        print(f"{name}: out of memory ({error})", file=sys.stderr)
        sys.exit(REFUSED)


def printable(text: str) -> str:
    """Control characters from a user's file must not reach the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def cell(value: Any, spec: str = ".6g") -> str:
    if value is None or value != value:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value, spec) if isinstance(value, float) else printable(str(value))


@contextmanager
def latest_line() -> Iterator[Callable[[str], None] | bool]:
    """A log that shows only its last line and the time, and only on a terminal."""
    from rich import console, progress

    if not (screen := console.Console(stderr=True)).is_terminal:
        yield False
        return
    columns = progress.TimeElapsedColumn(), progress.TextColumn("{task.description}", markup=False)
    with progress.Progress(
        *columns, console=screen, transient=True, redirect_stdout=False
    ) as shown:
        task = shown.add_task("", total=None)
        yield lambda line: shown.update(task, description=printable(line))


def progress_bar(console: Any, transient: bool = False) -> Any:
    """A `rich` progress bar, which shows only on a terminal."""
    from rich import progress

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    return progress.Progress(
        *columns, progress.TextColumn("{task.description}", markup=False),
        console=console, transient=transient, disable=not console.is_terminal,
    )  # fmt: skip


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1, title: str = ""
) -> None:
    """The first `left` columns align left. A table is never cut to the terminal's width."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for index, name in enumerate(header):
        table.add_column(Text(name), justify="left" if index < left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console(width=10_000, highlight=False)
    console.print(Text(f"\n{title}\n" if title else "\n", style="bold"), end="")
    console.print(table)
