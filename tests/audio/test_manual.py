"""The manual's list of nodes against the program's own."""
import re

from support.harness import ROOT


def test_every_kind_of_node_is_in_the_manual():
    sources = [path.read_text() for path in (ROOT / "audio").rglob("*.c")]
    tables = [text[text.index("_kinds[] = {"):] for text in sources if "_kinds[] = {" in text]
    # A kind opens at the table's own indentation, perhaps through a macro.
    kinds = {name for table in tables
             for name in re.findall(r'^    (?:\[\w+\] =\s+)?(?:\{|[A-Z]+\()"(\w+)"', table, re.M)}
    manual = (ROOT / "docs/nodes.md").read_text()
    assert len(kinds) > 50
    assert {kind for kind in kinds if not re.search(f"`{kind}`|### {kind}", manual)} == set()
