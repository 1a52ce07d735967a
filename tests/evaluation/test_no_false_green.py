"""Rules that could be read two ways, and figures with no meaning, never pass."""

import pytest

from tests.evaluation.test_limits import judged, on_book
from tests.ledger.support import JUNE, MARCH, RULES, Bank, day, told
from tests.support import check, finding, problems, write, write_period, write_policy

REGIME = """
format: 1
id: {id}
title: Code
facts: {{loss: {{unit: money}}, capital: {{unit: money}}}}
measures: {{share: {{formula: loss / capital}}, cap: {{formula: 50%}}}}
limits: {{loss: {{value: share, force: binding, cite: Rule 1, {limit}}}}}
"""


def regime(folder, edition, limit="at_most: 15%", more=""):
    write(folder / f"{edition}.yaml", REGIME.format(id=edition, limit=limit) + more)
    return f"{edition}.yaml"


@pytest.fixture
def period(tmp_path):
    return write_period(tmp_path, "facts: {loss: 20, capital: 100}")


@pytest.mark.parametrize("capital", [0, -10])
@pytest.mark.parametrize("bound", ["at_most: 50%", "at_least: 5%"])
def test_a_warning_level_with_no_meaning_is_not_evaluated(tmp_path, bound, capital):
    limit = f"value: share, {bound}, warn_at: loss / capital"
    assert judged(tmp_path, limit, f"share: 20%, loss: 2, capital: {capital}").status == "not_evaluated"


@pytest.mark.parametrize(
    ("value", "status"),
    [
        ("(loss / total_assets) / (capital / total_assets)", "breach"),
        ("loss / total_assets / share", "breach"),
        ("loss * 1y / (capital * 1y)", "breach"),
        ("loss / total_assets / -10%", "within"),
    ],
)
def test_negative_capital_is_seen_in_whatever_unit_it_is_given(tmp_path, value, status):
    facts = "loss: 2, capital: -10, share: -10%, total_assets: 100"
    assert judged(tmp_path, f"value: {value}, at_most: 15%", facts).status == status


@pytest.mark.parametrize(("value", "loss"), [("-loss / capital", 1), ("-(loss / capital)", 1), ("loss / capital", -1)])
@pytest.mark.parametrize("capital", [0, -5])
def test_a_loss_written_as_a_fall_fails_its_floor_when_there_is_no_capital(tmp_path, value, loss, capital):
    assert judged(tmp_path, f"value: {value}, at_least: -15%", f"loss: {loss}, capital: {capital}").status == "breach"


@pytest.mark.parametrize(
    ("categories", "status"), [("mortgages", "not_evaluated"), ("[mortgages, bonds]", "within"), ("mort", "within")]
)
def test_a_filter_that_chooses_nothing_by_part_of_a_name_does_not_pass(tmp_path, categories, status):
    rules = f"measures: {{lent: {{method: balance, where: {{category: {categories}}}}}}}\n"
    rules += "limits: {own: {value: lent / total_assets, at_most: 40%}}"
    rows = "id,side,category,balance,rate,rate_type\nA,asset,bonds,10,3,managed\nB,asset,Home Mortgages,90,3,managed"
    result = check(write_policy(tmp_path, rules), write_period(tmp_path, positions=rows))
    assert finding(result, "board/own").status == status


def test_an_earlier_ratio_over_negative_capital_is_still_an_excess(tmp_path):
    limit = "limits: {own: {value: 'min(share, previous(share))', at_most: 15%}}"
    periods = [
        write_period(tmp_path, f"facts: {{loss: 20, capital: {capital}}}", as_of)
        for as_of, capital in ((MARCH, -100), (JUNE, 100))
    ]
    result = check(write_policy(tmp_path, limit, regime(tmp_path, "code")), *periods)
    assert finding(result, "board/own").status == "breach"


def test_an_empty_fallback_does_not_hide_a_figure_that_is_missing(tmp_path):
    measures = "measures: {none: {method: balance, where: {category: x}, by: currency}}\n"
    limit = "limits: {own: {value: 'previous(none) if 1 > 0 else none', at_most: EUR 1}}"
    book = "id,side,category,balance,rate_type\nA1,asset,loans,5,non_interest"
    result = check(write_policy(tmp_path, measures + limit), write_period(tmp_path, positions=book))
    assert result.status == "not_evaluated"


def test_a_misspelt_scenario_does_not_fall_to_otherwise(tmp_path):
    rules = """
        measures: {loss: {method: value_loss, bands: {table: basel-bands}, scenarios: {rise: 2%, fall: -2%}}}
        limits: {own: {value: loss, at_most: {scenario: {rize: EUR 5, otherwise: EUR 50}}}}
    """
    period = write_period(tmp_path, "reported: {loss: [{scenario: rise, value: 9}, {scenario: fall, value: 1}]}")
    found = finding(check(write_policy(tmp_path, rules), period), "board/own", scenario="rise")
    assert (found.status, "did you mean 'rise'" in found.reason) == ("not_evaluated", True)


def test_a_currency_with_no_rows_may_stand_in_a_table(tmp_path):
    found = on_book(tmp_path, "value: assets, at_most: {currency: {JPY: EUR 1, otherwise: EUR 900}}")
    assert {status for status, _ in found.values()} == {"within"}


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("at_most: {currency: {EUR: 5%, eur: 50%}}", "'eur' is in the table twice"),
        ("at_most: 5%, changes: [{from: 2026-01-01, at_most: 6%}, {from: 2026-01-01, at_most: 60%}]", "two changes"),
        ("at_most: 5%, applies_to: {size: []}", "at least one"),
    ],
)
def test_an_ambiguous_limit_is_refused(tmp_path, period, limit, message):
    policy = write_policy(tmp_path, f"limits: {{own: {{value: 1%, {limit}}}}}", institution="profile: {size: large}")
    assert message in problems(policy, period)[0]


def test_a_parents_changes_do_not_quietly_undo_an_heirs_bound(tmp_path, period):
    parent = regime(tmp_path, "old", "at_most: 30%, changes: [{from: 2020-01-01, at_most: 25%}]")
    heir = f"format: 1\nid: new\ntitle: New\nextends: {parent}\nlimits: {{loss: {{at_most: 15%}}}}"
    policy = write_policy(tmp_path, regimes=write(tmp_path / "new.yaml", heir).name)
    assert "`changes: []`" in problems(policy, period)[0]
    write(tmp_path / "new.yaml", heir.replace("15%", "15%, changes: []"))
    assert check(policy, period).status == "breach"


def test_an_answer_meant_for_one_regime_does_not_exempt_from_another(tmp_path, period):
    asking = "profile: {{size: {{one_of: [{0}, small], default: {0}}}}}".format
    names = [
        regime(tmp_path, each, f"at_most: 15%, applies_to: {{size: {each}}}", asking(each)) for each in ("big", "major")
    ]
    result = check(write_policy(tmp_path, regimes=", ".join(names), institution="profile: {size: big}"), period)
    assert [each.status for each in result.findings] == ["breach", "breach"]
    assert any("major has no size 'big'" in note for note in result.notes)


def test_a_copied_measure_reads_the_policys_names_where_the_policy_wrote_them(tmp_path, period):
    body = "measures: {cap: {formula: 5%}, mine: {like: share, formula: cap}}\n"
    policy = write_policy(tmp_path, body + "limits: {own: {value: share, at_most: mine}}", regime(tmp_path, "code"))
    assert finding(check(policy, period), "board/own").at_most == 0.05


def test_a_condition_cannot_be_reported(tmp_path):
    rules = "measures: {all: {method: balance}, big: {formula: all > EUR 5}}\n"
    policy = write_policy(tmp_path, rules + "limits: {own: {value: 9%, at_most: 5%, only_where: big}}")
    assert "no measure that can be reported" in problems(policy, write_period(tmp_path, "reported: {big: 0}"))[0]


@pytest.mark.parametrize("value", ["code/share", "2 * my-code/share", "share"])
def test_a_name_that_a_formula_cannot_qualify_is_told_the_way(tmp_path, period, value):
    regimes = f"{regime(tmp_path, 'code')}, {regime(tmp_path, 'my-code')}"
    (found,) = problems(write_policy(tmp_path, f"limits: {{own: {{value: {value}, at_most: 5%}}}}", regimes), period)
    assert "code/share}" in found
    body = "measures: {mine: {like: code/share}}\nlimits: {own: {value: mine, at_most: 5%}}"
    assert finding(check(write_policy(tmp_path, body, regimes), period), "board/own").value == 0.2


def test_two_editions_of_one_family_each_escalate(tmp_path, period):
    more = "family: code\nescalation: [{{when: breach, notify: {}}}]".format
    names = [regime(tmp_path, edition, more=more(role)) for edition, role in (("old", "alco"), ("new", "board"))]
    assert told(check(write_policy(tmp_path, regimes=", ".join(names)), period)) == ["alco", "board"]


@pytest.mark.parametrize("first_step", ["breach", "not_evaluated"])
def test_a_lasting_warning_that_worsens_is_escalated_once(tmp_path, first_step):
    bank = Bank(tmp_path, str(tmp_path / "ledger.db"))
    rules = RULES.replace("when: breach, after", "when: warning, after").replace("when: breach", f"when: {first_step}")
    bank.adopt(rules=rules)
    bank.check(MARCH, 13)
    first = bank.check(JUNE, 16)
    assert "board" in told(first)
    later = bank.check("2026-07-05", 16, today="2026-07-10")
    assert [each.id for each in later.notices] == [each.id for each in first.notices]
    assert later.findings[0].since == day(JUNE)


TWO_CURRENCIES = """
    id,side,category,currency,balance,rate,rate_type
    A,asset,bonds,EUR,100,3,managed
    B,asset,loans,USD,900,3,managed
"""


def reporting(tmp_path, reported, measure="by: currency", fx="already_converted", capital=100):
    rules = f"""
        facts: {{capital: {{unit: money}}}}
        measures: {{held: {{method: balance, {measure}}}, twice: {{formula: 2 * held}}}}
        limits: {{own: {{value: twice / capital, at_most: 50%}}}}
    """
    settings = f"fx: {fx}\nfacts: {{capital: {capital}}}\nreported: {{{reported}}}"
    return write_policy(tmp_path, rules), write_period(tmp_path, settings, positions=TWO_CURRENCIES)


@pytest.mark.parametrize(
    ("reported", "measure", "status"),
    [
        ("held: [{currency: EUR, value: 1}]", "by: currency", "not_evaluated"),
        ("twice: [{currency: EUR, value: 1}]", "by: currency", "not_evaluated"),
        ("held: [{category: bonds, value: 1}]", "by: category", "not_evaluated"),
        ("twice: [{category: bonds, value: 1}]", "by: category", "not_evaluated"),
        ("held: [{category: other, value: 1}]", "by: category", "not_evaluated"),
        ("held: [{currency: Euro, value: 1}]", "by: currency", "not_evaluated"),
        ("held: [{currency: EUR, value: 1}, {currency: Total, value: 1}]", "by: currency", "not_evaluated"),
        ("held: [{currency: EUR, value: 1}]", "by: currency, where: {entity: North}", "not_evaluated"),
        ("held: [{currency: EUR, value: 1}]", "by: currency, where: {category: [bonds, loan]}", "not_evaluated"),
        ("held: [{entity: North, value: 1}]", "by: entity", "within"),
        ("twice: [{currency: EUR, value: 1}]", "by: currency, where: {category: bonds}", "within"),
        ("held: [{currency: EUR, value: 1}, {currency: usd, value: 0}]", "by: currency", "within"),
        ("held: [{currency: EUR, value: 1}, {currency: other, value: 2}]", "by: currency", "within"),
        ("held: [{currency: EUR, value: 1}]", "by: currency, where: {category: bonds}", "within"),
    ],
)
def test_a_reported_figure_must_cover_what_the_book_holds(tmp_path, reported, measure, status):
    assert check(*reporting(tmp_path, reported, measure)).status == status


@pytest.mark.parametrize(
    ("reported", "fx", "message"),
    [
        ("held: 90, board/held: 2", "already_converted", "is reported already"),
        ("", "{USD: 1, usd: 0.01}", "two of its keys mean the same"),
    ],
)
def test_two_spellings_of_one_key_are_refused(tmp_path, reported, fx, message):
    (problem,) = problems(*reporting(tmp_path, reported, "title: Held", fx))
    assert message in problem


@pytest.mark.parametrize(("capital", "cautions"), [(100, 0), (2000, 0), (100_000, 1)])
def test_capital_that_dwarfs_the_book_is_a_caution(tmp_path, capital, cautions):
    result = check(*reporting(tmp_path, "", capital=capital))
    assert sum(f"Capital is given as EUR {capital:,}" in each for each in result.cautions) == cautions


@pytest.mark.parametrize("title", ["Balances (EUR eq.)", "Converted at closing rates"])
def test_amounts_said_to_be_converted_are_not_converted_again(tmp_path, title):
    period = write_period(tmp_path, "fx: {USD: 0.5}", positions=f"    {title}{TWO_CURRENCIES}")
    (problem,) = problems(write_policy(tmp_path, "limits: {own: {value: total_assets, at_most: EUR 900}}"), period)
    assert "fx: already_converted" in problem


def test_a_category_that_denies_the_word_is_no_slip_for_it(tmp_path):
    rules = "measures: {held: {method: balance, where: {category: brokered}}}\nlimits: {own: {value: held, at_most: 0}}"
    rows = "id,side,category,balance,rate,rate_type\nA,asset,non brokered,10,3,managed"
    assert check(write_policy(tmp_path, rules), write_period(tmp_path, positions=rows)).status == "within"


@pytest.mark.parametrize(("share", "status"), [("95%", "within"), ("5%", "not_evaluated")])
def test_a_reported_figure_may_leave_out_an_immaterial_currency(tmp_path, share, status):
    rules = f"""
        measures: {{worth: {{method: economic_value, by: currency, immaterial: {{under: {share}}}}}}}
        limits: {{own: {{value: worth, at_most: EUR 5}}}}
    """
    settings = "fx: already_converted\nreported: {worth: [{currency: EUR, value: 1}]}"
    result = check(write_policy(tmp_path, rules), write_period(tmp_path, settings, positions=TWO_CURRENCIES))
    assert result.status == status
    assert any("USD is left out as immaterial" in note for note in result.notes) == (status == "within")


def test_a_large_fact_that_no_limit_reads_is_no_caution(tmp_path):
    rules = "facts: {group_capital: {unit: money}}\nlimits: {own: {value: total_assets, at_most: EUR 5000}}"
    period = write_period(
        tmp_path, "fx: already_converted\nfacts: {group_capital: 1e9}\npartial_book: true", positions=TWO_CURRENCIES
    )
    assert check(write_policy(tmp_path, rules), period).cautions == ()
