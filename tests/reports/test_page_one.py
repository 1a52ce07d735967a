from datetime import date

import pytest

from policyengine.evaluation.responses import LimitException, Signature
from policyengine.reports.contents import report_of
from policyengine.reports.context import ReportContext
from policyengine.reports.folder import report_html, report_pdf
from policyengine.reports.sections.exceptions import exception_row
from tests.reports.samples import (
    RATIO_LIMIT,
    Page,
    block,
    fixture,
    line,
    losses,
    positions,
    results,
    section,
    text_of,
    words,
    workbook,
)
from tests.support import write_period, write_policy

DECISIONS = "Decisions asked of the board"
SIGNED = Signature(by="a director", on=date(2026, 10, 1))
EXCEPTION = LimitException(
    id="E-1", rule="board/loss", title="Loss to capital", lineage="board/loss", ceiling=0.13, shown_ceiling="13%",
    bound="upper", until=date(2026, 12, 31), state="requested", requested=SIGNED,
)  # fmt: skip


def page_one(result, history=()):
    return report_of(result, history).sections[0]


def counts(page):
    return {each.label: each.number for each in page.blocks[0].counts if each.number}


@pytest.mark.parametrize(
    ("amounts", "sentence", "expected"),
    [
        ((5,), "Bank is within every limit.", {}),
        ((9,), "Bank has no breach, and 1 warning.", {"Warnings": 1}),
        ((5, 12), "Bank has 1 breach of a board limit.", {"New breaches": 1}),
        ((11, 12), "Bank has 1 breach of a board limit.", {"Continuing": 1}),
        ((11, 5, 12), "Bank has 1 breach of a board limit.", {"New breaches": 1}),
        ((12, 5), "Bank is within every limit.", {"Cured": 1}),
        (
            (12, None),
            "Whether Bank is within its limits is not known: no limit could be checked.",
            {"Not evaluated": 1},
        ),
    ],
)
def test_the_verdict_and_its_counts(tmp_path, amounts, sentence, expected):
    page = page_one(*losses(tmp_path, *amounts))
    assert page.blocks[0].sentence == sentence
    assert counts(page) == expected


def test_a_breach_has_its_figure_limit_headroom_trend_owner_and_deadline(tmp_path):
    page = page_one(*losses(tmp_path, 11, 12.5))
    assert words(block(page, "Breaches and warnings").rows[0]) == [
        "Breach | Continuing | since 30 Jun 2026",
        "Loss to capital | Board's limit",
        "12.5%",
        "at most 10%",
        "−2.5%",
        "Worse | 11% at 30 Jun 2026",
        "Treasurer | by 21 Nov 2026",
    ]
    assert block(page, DECISIONS).items == (
        "That the board note the breach of the board's limit on “Loss to capital”; "
        "and endorse the corrective action “Reduce the loss” (Treasurer, by 21\u00a0Nov\u00a02026).",
    )


def test_a_figure_that_rose_is_worse_although_its_limit_was_loosened(tmp_path):
    policy = RATIO_LIMIT.replace("warn_at: 8%", "warn_at: 8%, changes: [{from: 2026-09-01, at_most: 20%}]")
    (only,) = block(page_one(*losses(tmp_path, 11, 12, policy=policy)), "Breaches and warnings").rows
    assert (words(only)[3], words(only)[5]) == ("at most 20%", "Worse | 11% at 30 Jun 2026")


def test_a_fall_towards_a_minimum_is_worse(tmp_path):
    policy = RATIO_LIMIT.replace("at_most: 10%, warn_at: 8%", "at_least: 10%")
    assert words(block(page_one(*losses(tmp_path, 9, 8, policy=policy)), "Breaches and warnings").rows[0])[
        5
    ].startswith("Worse")


def test_an_unchecked_limit_is_never_passed_over(tmp_path):
    policy = RATIO_LIMIT.replace("limits:", "limits:\n  size: {value: loss, at_most: EUR 50}")
    page = page_one(*losses(tmp_path, 12, None, policy=policy))
    assert page.blocks[0].sentence.startswith("Whether Bank is within all its limits is not known")
    (point,) = block(page, "What could not be checked").items
    assert "in breach since 30\u00a0Jun\u00a02026" in point
    assert point.endswith("The period does not give “Capital”.")
    assert "supply what is missing for the 1 rule" in block(page, DECISIONS).items[-1]


def test_an_excepted_breach_stays_a_breach(tmp_path):
    result, _ = losses(tmp_path, 12)
    leave = EXCEPTION.model_copy(update={"state": "approved", "approved": SIGNED})
    findings = (result.findings[0].model_copy(update={"exception": leave}),)
    page = page_one(result.model_copy(update={"findings": findings, "exceptions": (leave,)}))
    assert counts(page) == {"Excepted": 1}
    assert page.blocks[0].sentence == "Bank has 1 breach of a board limit (under an approved exception)."
    assert words(block(page, "Breaches and warnings").rows[0])[0] == "Breach | Excepted to 13% | until 31 Dec 2026"


def test_a_missed_deadline_is_put_to_the_board(tmp_path):
    result, _ = losses(tmp_path, 12)
    page = page_one(result.model_copy(update={"actions": (result.actions[0].model_copy(update={"state": "overdue"}),)}))
    assert "OVERDUE" in words(block(page, "Breaches and warnings").rows[0])[-1]
    assert block(page, DECISIONS).items == (
        "That the board note the breach of the board's limit on “Loss to capital”; and require an explanation and a "
        "new date for the missed action “Reduce the loss” (Treasurer, due 21\u00a0Nov\u00a02026).",
    )
    assert block(page, "Overdue").items == (
        "1 corrective action: “Reduce the loss” (Treasurer, due 21\u00a0Nov\u00a02026), on Loss to capital.",
    )


def test_a_recommendation_is_told_from_a_binding_rule():
    report = report_of(fixture("ontario-schedule-7.9"))
    # The printed schedule has five bands over 30%.
    assert "5 breaches of a regulator's recommendation" in report.sections[0].blocks[0].sentence
    limits = section(report, "Use of every limit")
    assert any("Earnings at risk" in words(row)[0] for row in block(limits, "Regulator's binding rules").rows)
    assert any("Gap ratio" in words(row)[0] for row in block(limits, "Regulator's recommendations").rows)


def test_management_is_quoted_and_never_spoken_for(tmp_path):
    silent = section(report_of(*losses(tmp_path, 5)), "From management")
    assert [each.text for each in silent.blocks] == ["Management gave no commentary or opinion for this period."]
    spoken = section(report_of(*losses(tmp_path, 5, settings="opinion: We comply.")), "From management")
    assert [each.text for each in spoken.blocks] == ["Management gave none for this period.", "We comply."]


def test_later_results_are_no_history(tmp_path):
    latest, (earlier,) = losses(tmp_path, 11, 12)
    assert report_html(earlier, [earlier, latest]) == report_html(earlier)


def test_hundreds_of_findings_are_summarised_and_the_workbook_has_them_all(tmp_path):
    body = """
        measures: {loan: {method: balance, by: id}}
        limits: {single: {title: One loan, value: loan, at_most: EUR 100}}
        escalation: [{when: breach, notify: [alco], action: {title: Sell it, owner: alco}}]
    """
    book = positions(
        *(f"L{number},asset,loans,EUR,{number},4,fixed,2028-03-31,,annual,bullet" for number in range(1, 401))
    )
    result, _ = results(write_policy(tmp_path, body), write_period(tmp_path, positions=book))
    (only,) = block(page_one(result), "Breaches and warnings").rows
    assert "300 breaches; worst shown: L400" in words(only)[1]
    html = report_html(result)
    assert html.count("<tr") < 60
    assert "a further 292 breaches" in Page(html).text
    sheets = workbook(result)
    assert line(sheets["All findings"], "Breach", 299)[0] == "board/single"
    assert line(sheets["All actions"], "A-300")[2] == "Sell it"


def test_a_crowded_page_one_is_still_one_page(tmp_path):
    pytest.importorskip("typst")
    title = "on the share of long fixed-rate lending in the assets of the whole bank"
    limits = "".join(
        f"  a{each}: {{title: Breach {each} {title}, value: loss / capital, at_most: 5%}}\n"
        f"  b{each}: {{title: Gap {each} {title}, value: fact{each} / capital, at_most: 5%}}\n"
        for each in range(9)
    )
    facts = "".join(f"  fact{each}: {{unit: money}}\n" for each in range(9))
    policy = RATIO_LIMIT.replace("limits:\n", f"{facts}limits:\n{limits}")
    first_page = text_of(report_pdf(*losses(tmp_path, 11, 12, policy=policy)), "-l", "1")
    assert "Bank has 10 breaches of board limits; 9 limits could not be checked." in first_page
    assert "supply what is missing for the 9 rules" in first_page


def test_an_action_of_the_board_is_asked_of_it_once(tmp_path):
    policy = RATIO_LIMIT.replace("owner: treasurer", "owner: board")
    asked = block(page_one(*losses(tmp_path, 12, policy=policy)), DECISIONS).items
    assert asked == (
        "That the board carry out its own action “Reduce the loss” by 21 November 2026, "
        "in respect of “Loss to capital”.",
    )


def test_a_warning_beyond_its_limit_says_so(tmp_path):
    policy = RATIO_LIMIT.replace("warn_at: 8%", "unless: capital > loss")
    (only,) = block(page_one(*losses(tmp_path, 12, policy=policy)), "Breaches and warnings").rows
    assert words(only)[0] == "Warning | Beyond the limit, | but a condition | of the rule allows it"


def test_a_warning_names_the_level_that_it_reached_and_a_range_is_short(tmp_path):
    policy = RATIO_LIMIT.replace("warn_at: 8%", "at_least: -5%, warn_at: [-4%, 8%]")
    (only,) = block(page_one(*losses(tmp_path, -4.5, policy=policy)), "Breaches and warnings").rows
    assert (words(only)[0], words(only)[3]) == ("Warning | Has reached the | −4% warning level", "−5% to 10%")


def test_a_label_retyped_in_another_case_keeps_its_trend(tmp_path):
    body = "measures: {held: {method: balance, by: category}}\nlimits: {size: {value: held, at_most: EUR 10}}"
    periods = [
        write_period(tmp_path, as_of=day, positions=positions(f"L,asset,{category},EUR,{size},0,non_interest,,,,"))
        for day, category, size in (("2026-06-30", "LOANS", 20), ("2026-09-30", "Loans", 30))
    ]
    (only,) = block(page_one(*results(write_policy(tmp_path, body), *periods)), "Breaches and warnings").rows
    assert words(only)[5] == "Worse | EUR 20 at 30 Jun 2026"


def test_an_overdue_action_is_listed_after_its_finding_has_passed(tmp_path):
    late = losses(tmp_path, 12)[0].actions[0].model_copy(update={"state": "overdue"})
    result, _ = losses(tmp_path, 5)
    (point,) = block(page_one(result.model_copy(update={"actions_to_close": (late,)})), "Overdue").items
    assert point.startswith("1 corrective action still to be closed, though no longer called for: “Reduce the loss”")


@pytest.mark.parametrize(
    ("reason", "shown"), [("The hedge\nsettles late.", "The hedge settles late."), ("理" * 300, "理" * 240 + "…")]
)
def test_a_requested_exception_comes_with_its_reason(tmp_path, reason, shown):
    asked = EXCEPTION.model_copy(update={"requested": Signature(by="Treasurer", on=date(2026, 10, 1), note=reason)})
    page = page_one(losses(tmp_path, 12)[0].model_copy(update={"exceptions": (asked,)}))
    assert f"until 31 December 2026 (reason given by Treasurer: “{shown}”)" in block(page, DECISIONS).items[0]


def test_a_limit_likely_to_be_exceeded_or_cured_says_whose_it_is(tmp_path):
    likely = block(page_one(*losses(tmp_path, 3, 7)), "Likely to exceed, if the last move repeats")
    assert likely.text == "Loss to capital (board's limit), now 7% against at most 10%."
    cured = block(page_one(*losses(tmp_path, 12, 5)), "Cured since the last check")
    assert cured.text.startswith("Loss to capital (board's limit), in breach from")


def test_unchecked_limits_are_counted_as_limits_and_not_as_findings(tmp_path):
    body = """
        facts: {capital: {unit: money}}
        measures: {held: {method: balance, by: category}}
        limits: {size: {value: total_assets, at_most: EUR 50}, each: {value: held / capital, at_most: 10%}}
    """
    book = positions("A,asset,loans,EUR,1,0,non_interest,,,,", "B,asset,bonds,EUR,1,0,non_interest,,,,")
    result, _ = results(write_policy(tmp_path, body), write_period(tmp_path, "partial_book: true", positions=book))
    (unchecked, *_), (*_, within) = result.findings, result.findings
    findings = (*(unchecked.model_copy(update={"scope": {"category": each}}) for each in "ab"), within)
    sentence = page_one(result.model_copy(update={"findings": findings})).blocks[0].sentence
    assert sentence.endswith("not known: 1 limit could not be checked in 2 places, and the rest show no breach.")


@pytest.mark.parametrize(
    ("name", "title", "given", "expected"),
    [
        ("lecb", "Large exposures capital base", True, ["LECB: Large exposures capital base."]),
        ("lecb", "Large exposures capital base", False, ["LECB: Large exposures capital base."]),
        ("lecb", "Capital for large loans", True, ["LECB: Capital for large loans."]),
        ("base", "Our large exposures capital base (LECB)", True, ["LECB: large exposures capital base."]),
        ("lecb_floor", "Smallest capital", True, []),
        ("lecb", "LECB", True, []),
    ],
)
def test_an_abbreviation_is_spelt_out_where_the_rules_say_what_it_means(tmp_path, name, title, given, expected):
    body = f"""
        facts: {{loss: {{unit: money}}, {name}: {{title: {title}, unit: money}}}}
        limits: {{loss: {{title: Loss to LECB, value: loss / {name}, at_most: 10%}}}}
    """
    period = write_period(tmp_path, f"facts: {{loss: 1{f', {name}: 100' if given else ''}}}")
    page = page_one(*results(write_policy(tmp_path, body), period))
    assert [each.text for each in page.blocks if getattr(each, "title", "") == "Abbreviations"] == expected


@pytest.mark.parametrize(
    ("loss", "status"),
    [(5, "Within | Short of the | 8% warning level"), (8, "Warning | Has reached the | 8% warning level")],
)
def test_only_a_warning_is_said_to_have_reached_its_level(tmp_path, loss, status):
    result, _ = losses(tmp_path, loss)
    assert words(exception_row(ReportContext(result, ()), result.findings))[0] == status


def test_with_nothing_to_decide_the_motion_is_to_note_the_report(tmp_path):
    assert block(page_one(*losses(tmp_path, 5)), DECISIONS).items == ("That the board note the report.",)


@pytest.mark.parametrize(
    ("old", "new", "resolution"),
    [
        (", within: 30 days}", "}", "direct Treasurer to set a deadline for correction."),
        ("    action: {", "    # action: {", "direct management to name an owner and a deadline for correction."),
    ],
)
def test_a_breach_with_no_deadline_or_no_owner_has_a_motion(tmp_path, old, new, resolution):
    (motion,) = block(page_one(*losses(tmp_path, 12, policy=RATIO_LIMIT.replace(old, new))), DECISIONS).items
    assert motion == f"That the board note the breach of the board's limit on “Loss to capital”; and {resolution}"


@pytest.mark.parametrize(
    ("policy", "settings", "opening"),
    [
        ("", "", "That the board treat this report as provisional, since the data failed"),
        ("on_failed_control: block", "", "That the board treat this report as provisional, since the data failed"),
        ("", "accepted: {balance: Sold `a_b`; add `c`}", "That the board accept management's reasons for relying"),
    ],
)
def test_a_failed_control_has_one_motion_that_names_it(tmp_path, policy, settings, opening):
    body = f"limits: {{size: {{value: total_assets, at_most: EUR 5000}}}}\n{policy}"
    book = positions("A,asset,loans,EUR,1000,0,non_interest,,,,", "B,liability,savings,EUR,100,0,non_interest,,,,")
    page = page_one(*results(write_policy(tmp_path, body), write_period(tmp_path, settings, positions=book)))
    (motion,) = block(page, DECISIONS).items
    assert motion.startswith(opening)
    assert "the control “The book balances”" in motion
    (point,) = page.blocks[1].items
    assert "partial_book" not in point
    assert point.endswith("Sold `a_b`; add `c`.") == bool(settings)


def test_page_one_is_one_page_with_every_part_full(tmp_path):
    pytest.importorskip("typst")
    title = "on the share of long fixed-rate lending in the assets of the whole bank"
    limits = "".join(
        f"  a{number}: {{title: Breach {number} {title}, value: loss / capital, at_most: 5%}}\n"
        f"  b{number}: {{title: Gap {number} {title}, value: fact{number} / capital, at_most: 5%}}\n"
        f"  c{number}: {{title: Cured {number} {title}, value: capital / loss, at_most: 850%}}\n"
        for number in range(9)
    )
    facts = "".join(f"  fact{number}: {{unit: money}}\n" for number in range(9))
    result, history = losses(tmp_path, 11, 12, policy=RATIO_LIMIT.replace("limits:\n", f"{facts}limits:\n{limits}"))
    signed = SIGNED.model_copy(update={"note": "The hedge was placed, and the auditor has seen it. " * 10})
    full = {
        "cautions": (f"Since the last check, the limit {title} has changed, and so has the limit {title}.",) * 5,
        "actions": tuple(action.model_copy(update={"state": "overdue"}) for action in result.actions),
        "actions_closed": (result.actions[0].model_copy(update={"id": "A-99", "state": "closed", "closed": signed}),)
        * 5,
        "exceptions": (EXCEPTION.model_copy(update={"requested": signed}),) * 3,
    }
    document = report_pdf(result.model_copy(update=full), history)
    assert "Cured since the last check" in text_of(document, "-l", "1")
    assert text_of(document, "-f", "2", "-l", "2").startswith("From management")
