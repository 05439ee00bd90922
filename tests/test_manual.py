"""Each page's examples run in order and print what it shows, and its links lead somewhere.

A `text` block is the output of the last example above it. In it, a line `…` stands for any lines.
`console` marks what is not run: commands that install or take minutes, and what they print.
"""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from dctc_bench.config import Source
from dctc_bench.runs import expand

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"(-?\d+(?:\.\d*)?(?:e[-+]\d+)?)")
# The numbers on these lines depend on the processor.
VARYING = ("method", "scaled digits", "DIMACS digits", "seconds", "mismatch", "worst constraint")


def has_examples(page):
    return any(language != "console" for language, *_ in BLOCK.findall(page.read_text()))


def agree(shown, printed):
    """Numbers agree to the last place shown, and to six digits at most."""
    ours, theirs = (NUMBER.split(line) for line in (shown, printed))
    if ["".join(part.split()).strip("─") for part in ours[::2]] != [
        "".join(part.split()).strip("─") for part in theirs[::2]
    ]:
        return False
    return shown.startswith(VARYING) or all(
        float(b)
        == pytest.approx(float(a), 1e-6, 1.01 * 0.1 ** len(a.partition(".")[2]) * ("." in a))
        for a, b in zip(ours[1::2], theirs[1::2], strict=True)
    )


def matches(shown, printed):
    if not shown:
        return not printed
    if shown[0] == "…":
        return any(matches(shown[1:], printed[k:]) for k in range(len(printed) + 1))
    return bool(printed) and agree(shown[0], printed[0]) and matches(shown[1:], printed[1:])


def run_shell(text, command):
    printed = ""
    for line in (line.partition("#")[0] for line in text.splitlines()):
        if line.startswith("dctc"):
            done = command(line)
        elif shutil.which(line.split()[0]):
            done = subprocess.run(line.split(), capture_output=True, text=True)
        else:
            pytest.skip(f"{line.split()[0]} is not installed")
        assert done.returncode == 0, line
        printed += done.stdout
    return printed


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, command, capfd):
    names, printed = {}, ""
    for language, file, text in BLOCK.findall(page.read_text()):
        if file:
            Path(file).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
            printed = capfd.readouterr().out
        elif language == "sh":
            printed = run_shell(text, command)
        elif language == "text":
            assert matches(text.splitlines(), printed.splitlines()), printed
        elif language == "yaml":
            Path("example.yaml").write_text(text)
            source = Source(Path("example.yaml"))
            assert expand(source, source.config())


@pytest.mark.parametrize("printed", ["optimal 1.2348 7", "failed 1.2345 7", "optimal 1.2345 8", ""])
def test_other_output_would_be_noticed(printed):
    assert matches(["…", "optimal 1.2345 7"], ["first", "optimal  1.2346 7"])
    assert not matches(["…", "optimal 1.2345 7"], [printed])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, _, anchor in re.findall(r"\]\(([\w/.-]*)(#([\w-]+))?\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / (name or page.name)).read_text(), re.M)
        assert anchor in [
            "",
            *(re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings),
        ]
