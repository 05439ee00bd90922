"""The examples of each page run, in their order, and its links lead somewhere."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from dctc_bench.config import Source
from dctc_bench.runs import expand

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def has_examples(page):
    return any(language != "console" for language, _ in BLOCK.findall(page.read_text()))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, command):
    """`console` marks the commands that install, or that take minutes."""
    names = {}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "yaml":
            Path("example.yaml").write_text(text)
            source = Source(Path("example.yaml"))
            assert expand(source, source.config())
        elif language == "sh":
            for line in (line.partition("#")[0] for line in text.splitlines()):
                if line.startswith("dctc"):
                    assert command(line).returncode == 0, line
                elif shutil.which(line.split()[0]):
                    subprocess.run(line.split(), check=True, capture_output=True)
                else:
                    pytest.skip(f"{line.split()[0]} is not installed")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, _, anchor in re.findall(r"\]\(([\w/.-]*)(#([\w-]+))?\)", page.read_text()):
        headings = re.findall(r"^#+ (.*)", (page.parent / (name or page.name)).read_text(), re.M)
        assert anchor in [
            "",
            *(re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings),
        ]
