"""The self-test fails when a file is damaged, and a damaged model is never used."""

from pathlib import Path

import pytest


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def cut_short(content):
    return content[: len(content) // 2]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("efficacy.mir", flipped),
        ("safety.stan", flipped),
        ("*stanli.[sd][oly]*", cut_short),
        ("*llvmlite.[sd][oly]*", flipped),
        ("_multiarray_umath*", None),
        ("superposition*.nbc", flipped),
        ("checksums.sha256", None),
    ],
)
def test_the_self_test_fails_and_names_the_file(laptop, pattern, damage):
    with laptop.damaged(pattern, damage) as path:
        result = laptop.json("self-test", status=1)
    assert not result["passed"] and path.name in " ".join(result["checks"][0]["findings"])
    assert "Do not use this installation" in Path(result["report"]).read_text(encoding="utf-8")


def test_a_damaged_model_gives_no_recommendation(laptop):
    with laptop.damaged("safety.mir", flipped):
        run = laptop.run("analyze", laptop.study, "--runner", "stanli", "--json")
    assert (run.returncode, run.stdout) == (1, b"") and b"safety.mir is damaged; install U-DESPE again" in run.stderr


def test_a_damaged_loop_is_compiled_afresh(laptop, daily):
    with laptop.damaged("superposition*.nbc", flipped):
        estimates = laptop.json("fit-pk", laptop.study.with_name("pk.csv"))["estimates"]
    assert estimates == pytest.approx(daily.pk.estimates, rel=1e-6)


def test_without_its_tbb_library_cmdstan_gives_way_to_stanli_and_the_result_says_so(laptop):
    if not any(laptop.program.rglob("prebuilt/cmdstan/*tbb*")):
        pytest.skip("this bundle was built without CmdStan")
    assert laptop.json("analyze", laptop.study)["runner"].startswith("CmdStan 2.")
    with laptop.damaged("prebuilt/cmdstan/*tbb*", None) as path:
        result = laptop.json("analyze", laptop.study)
        assert not laptop.json("self-test", status=1)["passed"]
    assert result["od"] == "35 mg" and result["runner"].startswith("stanli") and path.name in result["runner"]
