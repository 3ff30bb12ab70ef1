"""The methods section says what was done."""

import pytest

from udespe_engine.output.documents.blocks import Paragraph
from udespe_engine.output.documents.methods import method_blocks
from udespe_engine.study import build_study


@pytest.mark.parametrize(
    ("response_by", "has_sizes", "words"),
    [
        (None, True, "a best shrinkage of 30% or more"),
        ("sizes", True, "a best shrinkage of 30% or more"),
        ("recorded", True, "a recorded CR or PR, confirmed or not"),
        (None, False, "a recorded CR or PR, confirmed or not"),
        ("confirmed", True, "a recorded CR or PR that was confirmed"),
        ("confirmed", False, "a recorded CR or PR that was confirmed"),
    ],
)
def test_a_response_is_described_as_it_was_judged(response_by, has_sizes, words):
    keys = {"data": {"tumours": "scans.csv", "response_by": response_by}, "efficacy": {"distribution": "binary"}}
    study = build_study({**keys, "regimen": [{"name": "10 mg", "dose": 10}]})
    blocks = method_blocks(study, study.regimens[0], {}, has_sizes=has_sizes)
    text = " ".join(block.text for block in blocks if isinstance(block, Paragraph))
    assert f"A response is {words}" in text and text.count("A response is") == 1


@pytest.mark.parametrize("replaced", [False, True])
def test_a_spline_is_described_only_if_it_was_fitted(replaced):
    study = build_study({"regimen": [{"name": "10 mg", "dose": 10}]})
    *paragraphs, priors = method_blocks(study, study.regimens[0], {}, spline_replaced=replaced)
    assert any("I-spline" in paragraph.text for paragraph in paragraphs) != replaced
    assert any("spline" in row[1] for row in priors.table.rows) != replaced
