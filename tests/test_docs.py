"""The manual's links lead somewhere, and the commands and options that it shows exist."""

import re

import pytest
import typer

from edge.cli import commands as edge_commands
from edge.cli.launcher import _build
from host.cli import commands as host_commands
from tests.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def shown_commands(text):
    """The words of each call of one of our programs, in a block or between backticks."""
    lines = [line for block in FENCED.findall(text) for line in block.replace("\\\n", " ").splitlines()]
    for code in lines + re.findall(r"`([^`]+)`", FENCED.sub("", text)):
        if call := re.match(r"(?:\$ )?(?:sudo )?(rehab(?:-edge)? [^#]*)", code):
            yield re.split(r"\s[|>&]", call[1])[0].split()


@pytest.fixture(scope="module")
def programs():
    folders = {"rehab": host_commands, "rehab-edge": edge_commands}
    return {name: typer.main.get_command(_build(name, "", folder, [])) for name, folder in folders.items()}


def unknown_words(words, programs):
    command, rest = programs[words[0]], words[1:]
    while rest and hasattr(command, "commands") and re.fullmatch("[a-z][a-z-]*", rest[0]):
        if rest[0] not in command.commands:
            return rest[:1]
        command, rest = command.commands[rest[0]], rest[1:]
    options = {"--help"}.union(*(parameter.opts + parameter.secondary_opts for parameter in command.params))
    return [option for option in re.findall(r"(?<![\w-])--[a-z][a-z-]*", " ".join(rest)) if option not in options]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text("utf-8")] == []


def test_every_shown_command_and_option_exists(programs):
    calls = [words for page in PAGES for words in shown_commands(page.read_text("utf-8"))]
    assert len(calls) > 50
    assert [(" ".join(words), unknown) for words in calls if (unknown := unknown_words(words, programs))] == []


@pytest.mark.parametrize(("text", "unknown"), [("`rehab dance`", "dance"), ("`rehab-edge run --fast`", "--fast")])
def test_an_invented_command_or_option_is_noticed(programs, text, unknown):
    assert [unknown_words(words, programs) for words in shown_commands(text)] == [[unknown]]


def help_texts(command):
    yield from (text for part in (command, *command.params) if (text := getattr(part, "help", None)))
    for subcommand in getattr(command, "commands", {}).values():
        yield from help_texts(subcommand)


def test_no_help_text_holds_a_word_that_the_terminal_takes_for_markup(programs):
    texts = [text for program in programs.values() for text in help_texts(program)]
    assert len(texts) > 50
    assert [text for text in texts if re.search(r"(?<!\\)\[[a-z]", text)] == []
