"""What to do next while no anchor has a place, with commands that can be pasted."""

import shlex
from collections.abc import Sequence

_WALK = "carry the tag close past every anchor, at one height, for a minute or two"
_LOG = "walk.log"


def next_steps(
    inputs: Sequence[str], flags: Sequence[str], recorded: Sequence[str]
) -> list[tuple[str, str]]:
    """Sentences, each with its command. `recorded` names the files that hold this input, if any."""
    level = [] if "antenna_height" in "".join(flags) else ["dimensions:=2", "antenna_height:=1.0"]
    site = [*flags, *(word for each in level for word in ("-p", each))]
    survey = ["survey", *(recorded or [_LOG]), "-o", "anchors.csv", "--anchor-height", "2.4", *site]
    steps = [
        ("Find the anchors. Put in their height and the tag's, in metres:", survey),
        (
            "Watch again with that file, or with one of your own under the header id,x,y,z:",
            ["watch", *inputs, "-p", "anchors_file:=anchors.csv", *site],
        ),
    ]
    if not recorded:
        record = ["watch", *inputs, *flags, "--log", _LOG]
        steps.insert(0, (f"Stop with Ctrl-C. Record while you {_WALK}:", record))
    elif recorded != inputs:
        steps.insert(0, (f"This is being recorded, so {_WALK}. Then stop with Ctrl-C.", []))
    return [(text, shlex.join(["las-sdt", *words]) if words else "") for text, words in steps]
