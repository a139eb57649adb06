"""The TextMate grammar, run by the part of TextMate's algorithm that it uses."""
import json
import re

from support.harness import ROOT

GRAMMAR = json.loads((ROOT / "editors/colla.tmLanguage.json").read_text())


def rules_of(rule):
    for inner in rule.get("patterns", []):
        inner = GRAMMAR["repository"][inner["include"][1:]] if "include" in inner else inner
        yield from [inner] if "match" in inner or "begin" in inner else rules_of(inner)


def colour(text):
    """The named pieces of the text, as (piece, scope); and whether every region has ended."""
    pieces, stack = [], [GRAMMAR]
    for line in text.splitlines():
        at = 0
        while True:
            top = stack[-1]
            candidates = [(top["end"], None)] if "end" in top else []
            candidates += [(rule.get("match") or rule["begin"], rule) for rule in rules_of(top)]
            found = [(re.compile(pattern).search(line, at), rule) for pattern, rule in candidates]
            found = [pair for pair in found if pair[0]]
            if not found:
                break
            match, rule = min(found, key=lambda pair: pair[0].start())
            if rule is None:
                pieces += [(line[at:match.start()], top["name"])] if "name" in top else []
                stack.pop()
            elif "begin" in rule:
                pieces += [(match[int(group)], capture["name"])
                           for group, capture in rule.get("beginCaptures", {}).items()]
                stack.append(rule)
            elif "name" in rule:
                pieces.append((match[0].strip(), rule["name"]))
            at = match.end()
    return [(piece, scope.removesuffix(".colla")) for piece, scope in pieces], len(stack) == 1


def test_an_event():
    assert colour("CHORD (-F#4 6450) 3/2 verse-2 @fermata ; loop")[0] == [
        ("CHORD", "keyword.other.event"), ("-F#4", "constant.other.pitch"),
        ("6450", "constant.numeric"), ("3/2", "constant.numeric"),
        ("verse-2", "entity.name.section"), ("@fermata", "entity.other.attribute-name"),
        ("; loop", "comment.line")]


def test_actions():
    assert colour('250 ms loop @tight { 4voice.loop $NOW $$x @sin($y) "a;b" ::echo() }')[0] == [
        ("250 ms", "constant.numeric"), ("loop", "keyword.control"),
        ("@tight", "entity.other.attribute-name"), ("$NOW", "variable.language"),
        ("$$x", "variable.other.signal"), ("@sin", "entity.name.function"),
        ("$y", "variable.other"), ("a;b", "string.quoted.double"), ("::echo", "entity.name.type")]


def test_a_semicolon_in_faust_is_not_a_comment():
    pieces, closed = colour("@faust_def faust::A() { f = case { (x) => x; }; }\n$a ; remark")
    assert closed and [piece for piece, scope in pieces if "comment" in scope] == ["; remark"]


def test_every_region_ends_in_the_valid_test_scores():
    paths = [path for path in ROOT.glob("tests/scores/*/*.asco") if "diagnostics" not in path.parts]
    assert len(paths) > 100
    assert [path.name for path in paths if not colour(path.read_text())[1]] == []
