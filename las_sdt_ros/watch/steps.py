"""What to do next while no anchor has a place, with commands that can be pasted."""

import shlex
from collections.abc import Collection, Sequence
from itertools import count
from pathlib import Path

_WALK = "carry the tag close past every anchor, at one height, for a minute or two"


def next_steps(
    inputs: Sequence[str], flags: Sequence[str], recorded: Sequence[str], chosen: Collection[str]
) -> list[tuple[str, str]]:
    """Sentences, each with its command. `recorded` names the files that hold this input, if any."""
    log, anchors = _unused("walk{}.log"), _unused("anchors{}.csv")
    is_described = "dimensions" in chosen or "antenna_height" in chosen
    level = [] if is_described else ["dimensions:=2", "antenna_height:=1.0"]
    site = [*flags, *(word for each in level for word in ("-p", each))]
    survey = ["survey", *(recorded or [log]), "-o", anchors, "--anchor-height", "2.4", *site]
    steps = [
        ("Find the anchors. Put in their height and the tag's, in metres:", survey),
        (
            "Watch again with that file, or with one of your own under the header id,x,y,z:",
            ["watch", *inputs, "-p", f"anchors_file:={anchors}", *site],
        ),
    ]
    if not recorded:
        record = ["watch", *inputs, *flags, "--log", log]
        steps.insert(0, (f"Stop with Ctrl-C. Record while you {_WALK}:", record))
    elif recorded != inputs:
        steps.insert(0, (f"This is being recorded, so {_WALK}. Then stop with Ctrl-C.", []))
    return [(text, shlex.join(["las-sdt", *words]) if words else "") for text, words in steps]


def _unused(form: str) -> str:
    """A command that we suggest must replace nothing of the user's."""
    names = (form.format(f"_{i}" * (i > 1)) for i in count(1))
    return next(name for name in names if not Path(name).exists())
