"""Finds the PDDL, the plan or the invariants in text that was pasted with Markdown code fences.

The text is cut at its fences, and each reader picks the parts that are meant for it. The rest is
blanked rather than removed. So lines and columns stay those of the file, and the whole text, which
a formula stores, gives the same task when it is read again.
"""

import re
from typing import NamedTuple

from qbfc.frontends.text import Source, Span
from qbfc.ir.diagnostics import Diagnostic, InputError

_FENCE = re.compile(
    r"""
    # Chat programs also put backticks on the same line as the code. Tildes can be part of a PDDL
    # name, so they count only at the start of a line.
    (?: `{3,} | ^[ \t]*~{3,} ) [ \t]*
    # The label is the rest of the line, unless that is code: a form, or a numbered step.
    (?P<label> [^\d\s(`][^(`\n]*$ | pddl\b | lisp\b | )
    """,
    re.MULTILINE | re.VERBOSE,
)
_DEFINITION_LINE = re.compile(r"^[ \t]*\(\s*define\s*\(", re.MULTILINE)
_BRACKETED_LINE = re.compile(r"^[ \t]*\(", re.MULTILINE)
_PROGRAM_LABELS = ("bash", "console", "py", "python", "sh", "shell")
"""Blocks with these labels tend to show how to run a planner."""


class Excerpt(NamedTuple):
    """The part of a source that is to be read, and the warnings about what was left out."""

    source: Source
    warnings: tuple[Diagnostic, ...] = ()


class _Part(NamedTuple):
    """The text between two neighbouring fences, or between a fence and an end of the file."""

    span: Span
    code: str
    is_block: bool
    """Whether it is a code block rather than prose."""
    fence: int
    """The offset of the fence before it. The first part has that of the fence after it."""
    label: str = ""
    """What follows the fence before it: the language of a block."""


def extract_pddl(source: Source) -> Excerpt:
    """Pick the parts that hold a `(define ...)`.

    Prose is searched too, so that a lost fence does no harm, and no definition is overlooked.
    """
    parts = _split_at_fences(source)
    definitions = [part for part in parts if _DEFINITION_LINE.search(part.code)]
    # Without any, the blocks are read all the same, for the reader to say what is wrong there.
    return _excerpt(source, parts, definitions or _data_blocks(parts))


def extract_plan(source: Source) -> Excerpt:
    """Pick the one code block that can be a plan. Raise `InputError` if there are several."""
    parts = _split_at_fences(source)
    blocks = _data_blocks(parts)
    if len(blocks) > 1:
        message = "a second code block that may be the plan; keep the one that is meant"
        raise InputError(source.diagnostic(blocks[1].fence, message))
    return _excerpt(source, parts, blocks)


def extract_conditions(source: Source) -> Excerpt:
    """Pick the code blocks, and any prose with a line that starts like a condition."""
    parts = _split_at_fences(source)
    unfenced = [part for part in parts if not part.is_block and _BRACKETED_LINE.search(part.code)]
    return _excerpt(source, parts, sorted(_data_blocks(parts) + unfenced))


def _split_at_fences(source: Source) -> list[_Part]:
    """Cut the text into prose and code blocks, which alternate. Without fences there is no part."""
    code = source.code
    # This test is many times faster than the pattern, and settles nearly every file.
    if "```" not in code and "~~~" not in code:
        return []
    fences = list(_FENCE.finditer(code))
    if not fences:
        return []
    first_fence = fences[0].start()
    before = code[:first_fence]
    if before.lstrip().startswith("(") and before.count("(") > before.count(")"):
        return []  # Within the brackets of plain PDDL, `~~~` is a name.

    is_block = len(fences) == 1 and _is_closing(fences[0])
    parts = [_Part(Span(0, first_fence), before, is_block, first_fence)]
    ends = [fence.start() for fence in fences[1:]] + [len(code)]
    for fence, end in zip(fences, ends, strict=True):
        is_block = not is_block
        span = Span(fence.end(), end)
        label = fence["label"].strip()
        parts.append(_Part(span, code[span.start : span.end], is_block, fence.start(), label))
    return parts


def _is_closing(fence: re.Match[str]) -> bool:
    """Guess whether a lone fence ends a block whose opening fence was not copied."""
    before = fence.string[: fence.start()]
    after = fence.string[fence.end() :]
    follows_code = before.rstrip().endswith((")", "]"))
    return not fence["label"] and (follows_code or not after.strip())


def _data_blocks(parts: list[_Part]) -> list[_Part]:
    """Return the code blocks, less definitions, programs and empty ones as long as others exist."""
    blocks = [part for part in parts if part.is_block]
    blocks = [block for block in blocks if not _DEFINITION_LINE.search(block.code)] or blocks
    blocks = [block for block in blocks if block.label not in _PROGRAM_LABELS] or blocks
    return [block for block in blocks if block.code.strip()] or blocks[:1]


def _excerpt(source: Source, parts: list[_Part], chosen: list[_Part]) -> Excerpt:
    if not parts:
        return Excerpt(source)
    left_out = sorted(part for part in set(parts) - set(chosen) if part.code.strip())
    message = "Markdown code fences are ignored"
    if any(not part.is_block for part in left_out):
        message += ", and so is the text around them"
    warnings = [source.warning(parts[0].fence, message)]
    other_blocks = [part for part in left_out if part.is_block]
    if other_blocks:
        message = "this code block is ignored"
        if len(other_blocks) > 1:
            message = f"this code block and {len(other_blocks) - 1:,} more are ignored"
        warnings.append(source.warning(other_blocks[0].fence, message))
    return Excerpt(source.restricted_to(part.span for part in chosen), tuple(warnings))
