import ast
from pathlib import Path

import pytest

import billing
from backoffice.web import messages

ROOT = Path(billing.__file__).parents[1]


def literal(node):
    """A message as written in the source, with X for what is filled in."""
    if isinstance(node, ast.JoinedStr):
        return "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def raised(pattern, *names):
    for path in ROOT.glob(pattern):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") in names:
                yield from filter(None, map(literal, node.args))


def untranslated(texts):
    parts = [sentence for text in texts for sentence in messages.sentences(text)]
    assert parts
    return [sentence for sentence in parts if not messages.translated(sentence, "causes", "advice")]


def test_every_reason_for_holding_a_bill_has_a_translation():
    doubts = ast.walk(ast.parse((ROOT / "billing/plausibility.py").read_text(encoding="utf-8")))
    weights = ast.walk(ast.parse((ROOT / "billing/weights.py").read_text(encoding="utf-8")))
    texts = [
        *raised("billing/**/*.py", "Held", "Doubtful"),
        *filter(None, (literal(node.value) for node in doubts if isinstance(node, ast.Yield))),
        *(text for text in map(literal, weights) if text and " has no " in text and text.endswith("run again.")),
    ]
    assert untranslated(texts) == []


@pytest.mark.parametrize("job", ["instalment_plans", "dunning", "corrections"])
def test_every_refusal_of_a_job_behind_a_form_has_a_translation(job):
    texts = [text for text in raised(f"backoffice/{job}.py", "Refused") if not text.startswith("X: X.")]
    assert untranslated(texts) == []


def test_dates_and_decimals_are_written_the_austrian_way_and_bill_numbers_are_left_alone():
    english = "2026-000012 was issued on 2026-03-01, so it cannot be reversed on 2026-02-01."
    assert (
        messages.german(english)
        == "2026-000012 wurde am 01.03.2026 ausgestellt und lässt sich nicht am 01.02.2026 stornieren."
    )


def test_an_unknown_message_stays_english_for_a_clerk_and_is_kept_from_a_customer():
    english = "the ledger is locked. Run `teilbetrag check`."
    assert messages.german(english) == english
    assert messages.for_customer(english) == messages.UNTOLD
