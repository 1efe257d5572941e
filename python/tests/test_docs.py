"""The examples of the manual and of the docstrings are true."""

import doctest
import re
from pathlib import Path

import pytest

import tokenfire


@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
def test_the_examples_of_a_page(page):
    text = Path(__file__).parents[2].joinpath(page).read_text(encoding="utf-8")
    blocks = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    examples = doctest.DocTestParser().get_doctest(blocks, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (failed, attempted) == (0, text.count("\n>>> "))


@pytest.mark.parametrize("module", [tokenfire, tokenfire._builder])
def test_the_examples_of_the_docstrings(module):
    failed, attempted = doctest.testmod(module)
    assert failed == 0 < attempted
