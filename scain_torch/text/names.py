"""Telling a sense's name from a label that says nothing of it."""

from __future__ import annotations

import re

from scain_torch.spelling import fold

_LONGEST = 80
_LABEL = r"""(?:sense|meaning|def|definition|option|entry|item|no|id|label|class|cat|category|type
    |concept|synset|語義|意味|その)"""
_ID = re.compile(
    rf"""
    (?:{_LABEL}[\W_]*|\W*)(?:\d+|[a-z]|[ivx]{{2,4}})[.)\]]?  # sense1, #3, (a), ii
    | {_LABEL}[\W_]+(?:one|two|three|four|five)
    | (?=.*\d)(?:[a-z]?[\d\W_]+|\d+[a-c]|[\da-f-]{{6,}})         # 28-1, s2, Q42, 1a, and hashes
    | [^\W\d_]+(?:[-_#.:/]0*\d|[_#.:/]?0\d+) | [^\W\d_]{{4,}}\d  # crane_1, crane02, but not mp3
    | \S+(?:%\d:[!-~]*|\.[nvasr]\.\d+)                        # tower%1:06:00::, crane.n.01
    | [!-~]*\d{{5}}[!-~]* | [a-z]{{1,4}}[-_:.]?0[!-~]+ | https?://\S+  # bn:00012n, m.01xyz
    """,
    re.VERBOSE,
)


def is_mere_id(name: str) -> bool:
    """A name with a number among its words, like "Jaws (1975)" or "type_2_diabetes", is none."""
    return len(name) <= _LONGEST and bool(_ID.fullmatch(fold(name).strip()))
