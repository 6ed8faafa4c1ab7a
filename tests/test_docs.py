"""The examples of the manual run, and print what it says."""

import doctest
import re
import shlex

import click
import pytest
from common import ROOT

import srmd
from srmd._cli import main

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    ROOT / "config/README.md",
    ROOT / "data/README.md",
]


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/examples.md", "docs/channels.md"])
def test_examples(name, command):
    text = (ROOT / name).read_text("utf-8")
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.S))
    examples = doctest.DocTestParser().get_doctest(session, {}, name, name, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert outcome.attempted > 0
    assert outcome.failed == 0
    lines = re.findall(r"^srmd (.*)", text, re.M)
    assert lines
    for line in lines:
        command(*shlex.split(line, comments=True))


def test_the_packages_own_example():
    assert doctest.testmod(srmd) == (0, 3)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_option_and_member():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    options = [each for command in main.commands.values() for each in command.params]
    names = [each.opts[-1] for each in options if isinstance(each, click.Option)]
    members = [*dir(srmd.Decomposition), *dir(srmd.ChannelDecomposition)]
    names += [*srmd.__all__, *(name for name in members if name[0] != "_")]
    assert [name for name in names if name not in text] == []
