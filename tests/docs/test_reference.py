"""However much the reference shortens, it names all that a release promises."""

import re

from tests.docs import reference
from tests.release import surface


def test_each_command_lists_its_flags():
    shared, *sections = reference.commands().split("### prfs ")
    groups = dict(re.findall(r"(the \w+ options|Every command).*:\n\n((?:- .*\n)+)", shared))
    for (name, flags), section in zip(surface.flags().items(), sections, strict=True):
        assert section.startswith(name)
        taken = [text for title, text in groups.items() if title in f"{section} Every command"]
        spellings = " ".join(re.findall("`(.*?)`", "".join([section, *taken]))).lower()
        assert set(flags) <= set(re.split("[ ,]+", spellings)), name


def test_each_name_is_listed_with_its_arguments():
    text = reference.python_api() + reference.bloqs()
    for path, promised in surface.names().items():
        call = re.search(rf"(?:^|^- |, )`{path.split(':')[1]}(\(.*?\))?`", text, re.M)
        listed = (call[1] or "").replace("(…", f"({reference.STAGE_ARGUMENTS}")
        assert {name for name, *_ in promised["parameters"]} <= set(re.findall(r"\w+", listed))
