# SPDX-License-Identifier: GPL-2.0-only
"""Checks that the links, test names and code that the manual and the mutants refer to exist."""

import re
import tomllib

from fewwire.guest import TOP

TESTS = TOP / "tools/testing/tests"
PAGES = [TOP / "README.md", *sorted(TOP.glob("Documentation/**/*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
            target = page.parent / path if path else page
            if not target.exists() or anchor and anchor not in anchors(target):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def test_conformance_tables_name_real_tests():
    known = {f"{path.relative_to(TESTS)}::{name}" for path in TESTS.glob("*/test_*.py")
             for name in re.findall(r"^def (test_\w+)", path.read_text(), re.M)}
    known |= {name for path in TOP.glob("kunit/*.c")
              for name in re.findall(r"KUNIT_CASE\w*\((\w+)", path.read_text())}
    words = {word for path in TOP.glob("drivers/*/*.[ch]")
             for word in re.findall(r"\w+", path.read_text())}
    words |= {word for path in TOP.glob("Documentation/ABI/testing/*")
              for word in re.findall(r"\w+", path.read_text())}
    pages = sorted(TOP.glob("Documentation/conformance/*.md"))
    assert len(pages) >= 7
    for page in pages:
        # A name that appears in no driver or ABI page is taken to be a KUnit case.
        named = set(re.findall(r"`([\w/]+\.py::\w+|[a-z0-9]+(?:_[a-z0-9]+)+)`",
                               page.read_text()))
        assert named & known and named - known - words == set(), page.name


def test_architecture_names_real_functions():
    page = (TOP / "Documentation/architecture.md").read_text()
    rows = re.findall(r"^\| \w+ \| (`\w+\(\)`.*?) \| `([\w/.-]+)` \|", page, re.M)
    assert len(rows) >= 15
    assert [(name, file) for names, file in rows for name in re.findall(r"(\w+)\(\)", names)
            if not re.search(rf"^\w.* {name}\(", (TOP / "drivers" / file).read_text(), re.M)] == []


def test_every_fault_can_be_planted():
    faults = {name: fields for path in TOP.glob("tools/testing/mutants/*.toml")
              for name, fields in tomllib.loads(path.read_text()).items()}
    assert faults
    assert [name for name, fields in faults.items()
            if (TOP / fields["file"]).read_text().count(fields["old"]) != 1] == []


def test_every_fault_names_a_real_test():
    for path in TOP.glob("tools/testing/mutants/*.toml"):
        for name, fields in tomllib.loads(path.read_text()).items():
            file, _, test = fields["test"].partition("::")
            assert f"def {test}(" in (TESTS / file).read_text(), name
