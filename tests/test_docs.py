"""Every example in the README and the docs runs.

A block whose first line is a comment that names a file is saved under that name. Other TOML blocks are loaded as
models, Python blocks are run, and so is each `$ derive` line of a console block.
"""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import derive

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path, monkeypatch, derive_command):
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall(page.read_text("utf-8"))
    for _, text in blocks:
        if named := re.match(r"[#%] ([\w/-]+\.\w+)\n", text):
            Path(named[1]).parent.mkdir(exist_ok=True)
            Path(named[1]).write_text(text, encoding="utf-8")
    for language, text in blocks:
        if language == "toml" and "dynamics" in tomllib.loads(text):
            Path("example.toml").write_text(text, encoding="utf-8")
            derive.load("example.toml")
        elif language == "python":
            exec(compile(text, page.name, "exec"), {"__name__": "example"})
        elif language == "console":
            for line in re.findall(r"^\$ derive (.*)", text, re.MULTILINE):
                ran = derive_command(*shlex.split(line, comments=True))
                wanted = re.search(r"# exits with (\d)", line)
                assert ran.code == (int(wanted[1]) if wanted else 0), (line, ran.out, ran.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for target, anchor in re.findall(r"\]\(([\w./-]+\.\w+)(?:#([\w-]+))?\)", prose):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
