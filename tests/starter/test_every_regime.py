import pytest

from policyengine.cli.root import main
from policyengine.rules.reading.catalogue import shipped_editions
from tests.starter.filling import fill_folder, fill_policy, fill_workbook, init
from tests.support import check, problems

REGIMES = [[name] for name in shipped_editions()] + [[], ["iom-2017", "hkma", "ontario-76-95"]]
FORMS = {"positions": ["--book", "positions"], "gap": ["--book", "gap", "--workbook"]}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("regimes", REGIMES, ids="+".join)
def test_blank_it_is_refused_and_filled_in_it_works(tmp_path, capsys, regimes, form):
    assert init(tmp_path, *(f"--regime={each}" for each in regimes), *FORMS[form]) == 0
    told = capsys.readouterr().out
    policy, (period,) = tmp_path / "policy.yaml", tmp_path.glob("period*")

    assert all(" is blank; " in message for message in problems(policy, period))
    fill_policy(policy, floors=True, currency="USD")  # some rules apply above a size in dollars
    assert all(" is blank; " in message for message in problems(policy, period))
    (fill_folder if period.is_dir() else fill_workbook)(period)

    result = check(policy, period)
    unknown = [each for each in result.findings if each.status == "not_evaluated"]
    assert [(each.rule, each.explanation) for each in unknown if each.rule not in told] == []
    assert [
        each.rule for each in result.findings if each.kind == "requirement" and each.status in ("breach", "warning")
    ] == []
    assert not [note for note in result.notes if "not read" in note or "No rule reads" in note]


@pytest.mark.parametrize("form", [[], ["--workbook"]], ids=["folder", "workbook"])
@pytest.mark.parametrize("book", FORMS)
@pytest.mark.parametrize("regimes", [[], ["--regime=hkma"]], ids=["board", "hkma"])
def test_a_period_with_nothing_but_its_date_never_passes(tmp_path, regimes, book, form):
    init(tmp_path, *regimes, "--book", book, "--as-of", "2026-09-30", *form)
    fill_policy(tmp_path / "policy.yaml")
    (period,) = tmp_path.glob("2026-09-30*")
    assert main(["check", str(tmp_path / "policy.yaml"), str(period)]) == 2
