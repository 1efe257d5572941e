"""The library's hints name commands and flags. Here they become methods and keywords."""

import re

_PHRASES = {
    "--flows gives": "flows=True gives",
    "--net ID": "net=ID",
    "which --no-check": "which check=False",
    "add --no-capacities": "call without_capacities() first",
    "`--policy siphons --no-check`": "`policy='siphons', check=False`",
    "`--property ends_properly`": "`net.check('ends_properly')`",
    "`--spill DIR`": "`spill`",
    "`tokenfire convert --no-capacities`": "`net.without_capacities()`",
    "`tokenfire devices`": "`tokenfire.devices()`",
    "`tokenfire query NET --formulas FILE`": "`net.query(file=FILE)`",
}


def reworded_table(text: str) -> str:
    """As `reworded`, for a table, which is mostly the user's own names."""
    return text.replace("; --json has all)", "; to_dict() has all)").replace(". --flows finds", ". flows=True finds")


def reworded(text: str) -> str:
    """Put a hint in the package's terms. One that is not known stays true, since the command is installed too."""
    for phrase, own in _PHRASES.items():
        text = text.replace(phrase, own)
    text = re.sub(r"`tokenfire (check|classes|count|cover|query)`", r"`net.\1()`", text)
    text = re.sub(r"`--(backend|dedup|engine) (\w+)`", r"`\1='\2'`", text)
    flags = r"(?<= )`?--(time-limit|format|only|max|fair|strong-fair)`?(?![\w-])"
    return re.sub(flags, lambda found: f"`{found[1].replace('-', '_')}`", text)
