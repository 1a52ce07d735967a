import re
from io import BytesIO

import openpyxl
import pytest

from policyengine.starter.workbook import period_workbook
from tests.starter.filling import AS_OF, fill_folder, fill_policy, init
from tests.support import check, finding, problems, write, write_policy

REGIME = """
format: 1
id: island
title: Island rules
classes: {core: The categories that matter}
parameters: {share: {title: The share allowed, default: 30%}}
facts:
  capital: {title: Capital, unit: money}
  spare: {title: A figure that no limit reads, unit: ratio}
measures:
  held: {method: balance, where: {class: core, side: asset, branch: north}}
  ladder:
    method: gap
    bands: [{label: Short, up_to: 3m}, {label: Middle, up_to: 2y}, {label: Long}]
limits:
  held: {cite: s. 1, force: binding, value: held / capital, at_most: share}
  ladder: {cite: s. 2, force: binding, value: abs(ladder) / capital, at_most: 900%}
requirements:
  weather: {title: A limit on weather, cite: s. 3, force: binding, any_of: weather}
"""
EXPORT = """
ACCT_NBR;PROD;CUR_BAL;INT_RT;RATE_CD;MAT_DT;PMT_FREQ;BRANCH
1;Mortgages;900,50;4,5;FXD;30/06/2031;Monthly;North
2;Cards;100,00;9;X7;31/12/9999;Monthly;South
"""


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "rules" / "island.yaml", REGIME)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_holds_just_what_the_regime_needs(tmp_path):
    assert init("bank", "--regime", "rules/island.yaml", "--book", "gap") == 0
    policy, period = (tmp_path / "bank" / name for name in ("policy.yaml", "period"))
    assert "regimes: [../rules/island.yaml]" in policy.read_text()
    assert re.findall(r"(?m)^ *(\w+):  # FILL IN", policy.read_text()) == ["id", "name", "currency", "core", "at_most"]
    assert "assumptions" not in policy.read_text()
    settings = (period / "period.yaml").read_text()
    assert re.findall(r"(#?\w+):  # FILL IN", settings) == ["as_of", "capital", "weather_exposure", "#spare"]
    assert sorted(path.name for path in period.iterdir()) == ["gap.csv", "period.yaml"]
    assert (period / "gap.csv").read_text().strip() == (
        "side,category,currency,branch,0 months to 3 months,3 months to 24 months,Over 24 months,Non-interest bearing"
    )


@pytest.mark.parametrize("regime", ["hkma", "ontario-76-95", "iom-2017"])
def test_every_line_that_is_switched_off_works_when_switched_on(tmp_path, regime):
    init("--regime", regime)
    policy = tmp_path / "policy.yaml"
    for path in (policy, tmp_path / "period" / "period.yaml"):
        text = re.sub(r"(?m)^( *)#(?=\w)", r"\1", path.read_text())
        text = text.replace("email:  # FILL IN", "email: a@example.org").replace("warn_at:  # FILL IN", "warn_at: 1bp")
        path.write_text(text)
    fill_policy(policy)
    fill_folder(tmp_path / "period")
    assert check(policy, tmp_path / "period").status != "not_evaluated"


def test_any_name_survives(tmp_path):
    name = 'Crédit: "Union" #1 [north], {ltd}\n- x'
    init("--name", name, "--currency", "chf")
    fill_policy(tmp_path / "policy.yaml")
    fill_folder(tmp_path / "period")
    result = check(tmp_path / "policy.yaml", tmp_path / "period")
    assert (result.institution_name, result.currency) == (name, "CHF")


def test_nothing_is_overwritten_and_nothing_half_written(tmp_path, capsys):
    write(tmp_path / "period" / "positions.csv", "mine")
    before = contents(tmp_path)
    assert init() == 2
    assert "positions.csv: exists already" in capsys.readouterr().err
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["--regime", "iom-2071"], "did you mean 'iom-2017'"),
        (["--policy", "absent.yaml"], "cannot be opened"),
        (["--policy", "absent.yaml", "--regime", "hkma"], "leave them out"),
        (["--from", "absent.csv"], "does not exist"),
        (["--currency", "euro"], "three-letter code"),
        (["rules/island.yaml"], "cannot be written"),
    ],
)
def test_refusals_write_nothing(tmp_path, capsys, arguments, told):
    before = contents(tmp_path)
    assert init(*arguments) == 2
    assert told in capsys.readouterr().err
    assert contents(tmp_path) == before


def test_a_new_period_for_a_policy_that_exists(tmp_path):
    body = "facts: {loss: {unit: money}}\nlimits: {loss: {value: loss / total_assets, at_most: 5%}}"
    policy = write_policy(tmp_path / "bank", body)
    assert init("--policy", policy, "--as-of", AS_OF) == 0
    period = tmp_path / "bank" / "2026-09-30"
    assert [path.name for path in period.iterdir()] == ["period.yaml"]
    fill_folder(period)
    assert finding(check(policy, period), "board/loss").value == 1


def test_the_workbook_offers_the_policys_own_words_as_text(tmp_path):
    policy = write_policy(tmp_path, "classes: {core: ['=1+1', 'loans, other']}", "rules/island.yaml")
    workbook = openpyxl.load_workbook(BytesIO(period_workbook(policy, as_of=AS_OF)))
    assert [sheet.title for sheet in workbook if sheet.sheet_state == "visible"] == [
        *("guide", "period", "facts", "fx", "positions")
    ]
    assert workbook["period"]["B2"].value.date() == AS_OF
    lists = {
        rule.promptTitle: [(cell.value, cell.data_type) for (cell,) in workbook["lists"][rule.formula1.split("!")[1]]]
        for rule in workbook["positions"].data_validations.dataValidation
        if rule.type == "list" and ":" in rule.formula1
    }
    assert lists["category"] == [("=1+1", "s"), ("loans, other", "s")]
    assert [word for word, _ in lists["rate_type"]] == ["fixed", "floating", "managed", "non_interest"]


@pytest.mark.parametrize("form", [[], ["--workbook"]], ids=["folder", "workbook"])
def test_an_export_is_mapped_and_what_is_unknown_is_asked(tmp_path, capsys, form):
    write(tmp_path / "loans.csv", EXPORT)
    policy = write_policy(
        tmp_path / "bank", "measures: {loans: {method: balance}}\nlimits: {loans: {value: loans, at_most: EUR 2000}}"
    )
    assert init("--policy", policy, "--as-of", AS_OF, "--from", "loans.csv", *form) == 0
    told = " ".join(capsys.readouterr().out.split())
    assert re.search("Guessed, so check: .*CUR_BAL is balance.*rate_type FXD is fixed", told)
    assert "These columns change no figure: 'BRANCH'" in told
    (period,), layout = policy.parent.glob("2026-09-30*"), policy.parent / "layouts" / "loans.yaml"

    assert "side is blank" in problems(policy, period)[0]
    layout.write_text(layout.read_text().replace("side:  # FILL IN", "side: asset"))
    assert "cannot be 'X7'" in problems(policy, period)[0]
    layout.write_text(layout.read_text().replace("#X7:  # FILL IN", "X7: managed"))
    assert finding(check(policy, period), "board/loans").value == 1000.5

    kept = layout.read_text()
    assert init("--policy", policy, "--as-of", "2026-12-31", "--from", "loans.csv") == 0
    assert layout.read_text() == kept
    assert finding(check(policy, policy.parent / "2026-12-31"), "board/loans").value == 1000.5


def test_the_user_may_say_which_kind_each_export_is(tmp_path):
    write(tmp_path / "a.csv", "side,category,0-1y,1-5y\nasset,Loans,100,900\nliability,Deposits,700,250\n")
    write(tmp_path / "b.csv", "currency,tenor,rate\nEUR,1Y,2.5\nEUR,5Y,3\n")
    policy = write_policy(
        tmp_path / "bank",
        "measures: {loans: {method: balance, where: {side: asset}}}\nlimits: {cap: {value: loans, at_most: EUR 2000}}",
    )
    assert init("--policy", policy, "--as-of", AS_OF, "--gap", "a.csv", "--curves", "b.csv") == 0
    period = policy.parent / "2026-09-30"
    assert re.search(r"^gap:.*a\.csv.*^curves:.*b\.csv", (period / "period.yaml").read_text(), re.DOTALL | re.MULTILINE)
    assert finding(check(policy, period), "board/cap").value == 1000


def test_an_export_is_never_taken_for_another_kind_than_the_user_said(tmp_path):
    write(tmp_path / "a.csv", "id,side,category,balance,tenor,rate\n1,asset,Loans,100,1Y,2.5\n2,asset,Loans,50,5Y,3\n")
    policy = write_policy(tmp_path / "bank", "measures: {loans: {method: balance}}\nlimits: {}")
    assert init("--policy", policy, "--as-of", AS_OF, "--positions", "a.csv") == 0
    written = (policy.parent / "2026-09-30" / "period.yaml").read_text()
    assert re.findall("^(positions|gap|curves):", written, re.MULTILINE) == ["positions"]


def test_a_blank_policy_asks_for_a_figure_only_where_no_measure_will_do_and_in_the_regulators_words(tmp_path):
    init("contracts", "--regime", "hkma")
    assert "facts:" not in (tmp_path / "contracts" / "policy.yaml").read_text(encoding="utf-8")
    init("schedule", "--regime", "hkma", "--book", "gap")
    titles = re.findall("title: (.*)", (tmp_path / "schedule" / "policy.yaml").read_text(encoding="utf-8"))
    assert any("funding fixed rates with floating ones" in title for title in titles)
    assert not [title for title in titles if "escalation" in title or "fixed floating" in title]
