"""Following the options that a message suggests."""

import re
import shlex

from tests.helpers import cli

_OPTION = re.compile(r"""(--columns|--format|--time-unit) ("[^"]*"|'[^']*'|\S+?(?=[.,;]?(?:\s|$)))""")


def options_in(message):
    """As a shell would split them, but for those in which the user has to fill something in."""
    found = [shlex.split(match[0]) for match in _OPTION.finditer(message)]
    return [option for option in found if not re.search("TITLE|NAME|YYYY", option[1])]


def follow(path, *options):
    """What is read with each option that gprules suggests for this file. Each must end that message."""
    message = cli("info", path, *options).err.strip().splitlines()[-1]
    assert options_in(message), message
    shops = {}
    for option in options_in(message):
        done = cli("info", path, *options, *option, "--json")
        assert done.code == 0, (option, done.err)
        assert message not in done.err, option
        shops[option[1]] = done.json
    return shops
