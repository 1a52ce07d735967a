import csv
from pathlib import Path

from policyengine.impact import institutions
from policyengine.impact import study as studying
from tests.authoring.samples import write_draft, write_regime
from tests.reports.samples import Page
from tests.support import write, write_period, write_policy

GAP = "side,category,0-3 months,3-12 months\nasset,Loans,800,200\nliability,Savings,,1000"


def bank(name, facts, body="", institution="", as_of="2026-09-30", **tables):
    folder = Path("banks", name)
    policy = write_policy(folder, body, "../../code.yaml", institution=institution)
    policy.write_text(policy.read_text().replace("id: bank, name: Bank", f"id: {name}, name: {name}"))
    write_period(folder, facts if ":" in facts else f"facts: {{capital: 100, loss: {facts}}}", as_of, **tables)


def study(run, draft, *options, regime=""):
    write_regime(regime)
    write_draft(draft)
    done = run("rules", "impact", "code.yaml", "draft.yaml", "banks", "--format", "json", *options)
    assert done.out, done.err
    return done.code, done.json, {each["institution"]: each for each in done.json["institutions"]}


def outcomes(found):
    return {name: each["outcome"] for name, each in found.items()}


def test_who_is_caught_and_the_spread(run):
    for name, loss in {"a": "10", "b": "15", "c": "16", "d": "21", "e": "38"}.items():
        bank(name, loss)
    code, report, found = study(run, "limits: {loss: {at_most: 15%}}")
    assert code == 0
    assert outcomes(found) == {
        "a": "no_breach", "b": "no_breach", "c": "newly_in_breach", "d": "still_in_breach", "e": "still_in_breach"
    }  # fmt: skip
    spread = report["rules"][0]["draft"]
    figures = [spread[key] for key in ("count", "lowest", "lower_quartile", "median", "upper_quartile", "highest")]
    assert figures == [5, 0.10, 0.15, 0.16, 0.21, 0.38]


def test_a_wider_or_dropped_limit_cures_and_not_evaluated_never_does(run):
    bank("a", "21")
    assert outcomes(study(run, "limits: {loss: {at_most: 21%}}")[2]) == {"a": "cured"}
    other = "limits: {other: {cite: c, force: binding, value: %s / capital, at_most: 200%%}}\n"
    assert outcomes(study(run, "drops: [loss, share]\n" + other % "capital")[2]) == {"a": "cured"}
    code, _, found = study(run, "facts: {new: {unit: money}}\nlimits: {loss: {value: new / capital}}")
    assert (code, outcomes(found)) == (3, {"a": "not_evaluated"})
    code, _, found = study(run, "drops: [loss, share]\nfacts: {new: {unit: money}}\n" + other % "new")
    assert (code, outcomes(found)) == (3, {"a": "not_evaluated"})


def test_a_bad_institution_is_reported_and_does_not_stop_the_rest(run):
    bank("good", "16")
    bank("bad", "16", gap="side,band,amount\nasset,0-3 months,lots")
    Path("banks/empty").mkdir()
    write(Path("banks/loose.csv"), GAP)
    code, report, found = study(run, "limits: {loss: {at_most: 15%}}")
    assert code == 3
    assert (report["outcomes"]["newly_in_breach"], report["outcomes"]["not_evaluated"]) == (1, 3)
    (problem,) = found["bad"]["problems"]
    assert (Path(problem["file"]).name, problem["line"]) == ("gap.csv", 2)
    assert "gap.csv:2" in run("rules", "impact", "code.yaml", "draft.yaml", "banks").words


def test_a_board_limit_that_the_draft_outlaws_does_not_hide_its_institution(run):
    bank("a", "16", "limits: {own: {tightens: code/loss, at_most: 18%}}")
    (found,) = study(run, "limits: {loss: {at_most: 15%}}")[2].values()
    assert found["outcome"] == "newly_in_breach"
    assert found["notes"] == ["The board's limit own (at most 18%) is looser than the draft (at most 15%)."]


def test_each_policys_profile_parameters_and_declines_reach_both_editions(run):
    regime = (
        "  advice: {cite: c, force: recommendation, value: share * factor, at_most: 10%}\n"
        "parameters: {factor: {default: 1}}\n"
    )
    bank("plain", "9")
    bank("chooses", "9", "parameters: {code/factor: 0.5}")
    bank("declines", "9", "declines: {code/advice: No need}")
    bank("large", "25", "declines: {advice: No need}")
    bank("small", "25", "declines: {advice: No need}", "profile: {size: small}")
    assert outcomes(study(run, "limits: {advice: {at_most: 8%}}", regime=regime)[2]) == {
        "plain": "newly_in_breach",
        "chooses": "no_breach",
        "declines": "no_breach",
        "large": "still_in_breach",
        "small": "no_breach",
    }


def test_a_new_requirement_is_held_against_the_boards_limits(run):
    bank("has", "1", "limits: {own: {value: share, at_most: 5%, covers: basis}}")
    bank("lacks", "1", "limits: {own: {value: share, at_most: 5%}}")
    bank("faulty", "1", "limits: {own: {value: unknown, at_most: 5%}}")
    found = study(run, "requirements: {basis: {title: Basis, cite: c, force: binding, any_of: basis}}")[2]
    assert outcomes(found) == {"has": "no_breach", "lacks": "newly_in_breach", "faulty": "not_evaluated"}


def test_a_reported_figure_does_not_stand_in_for_one_that_the_draft_works_out_differently(run):
    regime = "  hit: {cite: c, force: binding, value: max(hit over scenario) / capital, at_most: 10%}\n"
    measures = "measures:\n  hit: {method: gap_earnings_loss, horizon: 1y, scenarios: {down: -1%}}\n"
    facts = "facts: {capital: 100, loss: 1}\nreported: {hit: [{scenario: down, value: 9}]}"
    bank("reports", facts)
    bank("computes", "1", gap=GAP)

    def values(draft):
        write(Path("code.yaml"), write_regime(regime).read_text().replace("measures:\n", measures))
        write_draft(draft)
        found = run("rules", "impact", "code.yaml", "draft.yaml", "banks", "--format", "json").json["institutions"]
        rules = {each["institution_name"]: rule for each in found for rule in each["rules"] if rule["name"] == "hit"}
        return {
            name: [rule[side]["value"] and round(rule[side]["value"], 6) for side in ("current", "draft")]
            for name, rule in rules.items()
        }

    # 800 for 10.5 months less 800 for 4.5 months, at 1%, is 4.
    assert values("limits: {hit: {at_most: 8%}}") == {"reports": [0.09, 0.09], "computes": [0.04, 0.04]}
    assert values("measures: {hit: {scenarios: {down: -2%}}}") == {"reports": [0.09, None], "computes": [0.04, 0.08]}


def test_only_the_period_wanted_is_read_and_only_once(run, monkeypatch):
    read, real = [], institutions.read_period
    monkeypatch.setattr(institutions, "read_period", lambda path, *rest: read.append(path) or real(path, *rest))
    bank("a", "1", as_of="2026-06-30")
    bank("a", "16")
    draft = "limits: {loss: {at_most: 15%}}"
    assert outcomes(study(run, draft)[2]) == {"a": "newly_in_breach"}
    assert [path.name for path in read] == ["2026-09-30"]
    assert outcomes(study(run, draft, "--as-of", "2026-06-30")[2]) == {"a": "no_breach"}
    assert "no period as of 2026-07-31" in study(run, draft, "--as-of", "2026-07-31")[2]["a"]["problems"][0]["message"]
    growth = "limits: {growth: {cite: c, force: binding, value: share - previous(share), at_most: 10%}}"
    assert outcomes(study(run, growth)[2]) == {"a": "newly_in_breach"}


def test_a_rival_period_file_is_refused_as_a_check_refuses_it(run):
    bank("a", "16")
    Path("banks/a/2026-09-30/period.xlsm").touch()
    found = study(run, "limits: {loss: {at_most: 15%}}")[2]
    assert "could be the period as well" in found["a"]["problems"][0]["message"]


def test_an_institution_needs_a_policy_or_a_currency(run):
    write_period(Path("banks/bare"), "facts: {capital: 100, loss: 16}")
    draft = "limits: {loss: {at_most: 15%}}"
    assert "--currency" in study(run, draft)[2]["bare"]["problems"][0]["message"]
    assert outcomes(study(run, draft, "--currency", "gbp")[2]) == {"bare": "newly_in_breach"}
    assert run("rules", "impact", "code.yaml", "draft.yaml", "absent").code == 2


def test_the_page_and_the_csv_keep_users_words_as_text(run):
    bank("a", "16")
    bank("b", "3")
    bank("c", "facts: {capital: -5, loss: 3}")
    policy = Path("banks/a/policy.yaml")
    policy.write_text(policy.read_text().replace("name: a", 'name: "=1+<b>Bold</b>"'))
    for _ in range(2):  # the second run must not take the first's output for an institution
        code, report, _ = study(run, "limits: {loss: {at_most: 15%}}", "--out", "banks/out")
    assert (code, report["rules"][0]["draft"]["count"]) == (0, 2)
    page = Path("banks/out/impact.html").read_text("utf-8")
    assert "<b>Bold" not in page
    assert "&lt;b&gt;Bold" in page
    assert not {"src", "href"} & {name for name, value in Page(page).attributes if not value.startswith("#")}
    assert (page.count("</title><circle"), page.count("</title><rect")) == (3, 1)
    with Path("banks/out/impact.csv").open(encoding="utf-8-sig", newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["outcome"] for row in rows] == ["newly_in_breach", "still_in_breach", "no_breach"]
    assert [rows[0][key] for key in ("institution_name", "draft_value", "draft_at_most")] == [
        "'=1+<b>Bold</b>",
        "0.16",
        "0.15",
    ]


def test_a_study_overwrites_no_edited_file_and_can_share_a_folder_with_a_report(run):
    bank("a", "16")
    write_regime()
    run("check", "banks/a/policy.yaml", "banks/a/2026-09-30", "--out", "out")
    study(run, "", "--out", "out")
    assert Path("out/report.html").exists()
    write(Path("out/impact.csv"), "my remarks")
    assert run("rules", "impact", "code.yaml", "draft.yaml", "banks", "--out", "out").code == 2
    assert Path("out/impact.csv").read_text() == "my remarks"


def test_the_page_lists_every_institution_that_is_affected(run, monkeypatch):
    monkeypatch.setattr("policyengine.reports.fitting.MOST_ROWS", 1)
    for name in ("hill", "vale"):
        bank(name, "16")
    study(run, "limits: {loss: {at_most: 15%}}", "--out", "out")
    assert Path("out/impact.html").read_text("utf-8").count('data-label="Institution"') == 2


def test_several_processes_give_the_same_report(run, monkeypatch):
    for name, loss in {"a": "10", "b": "16", "c": "lots", "d": "11", "e": "12", "f": "13"}.items():
        bank(name, loss)
    alone = study(run, "limits: {loss: {at_most: 15%}}")[1]
    monkeypatch.setattr(studying, "WORTH_A_PROCESS", 1)
    monkeypatch.setattr(studying, "SHARE", 1)
    shared = studying.study("code.yaml", "draft.yaml", Path("banks"), processes=2)
    assert shared.model_dump(mode="json") == alone


def test_a_later_bound_is_told_and_can_be_tried(run):
    for name, loss in {"a": "9", "b": "12", "c": "16"}.items():
        bank(name, loss)
    draft = "limits: {loss: {changes: [{from: 2027-01-01, at_most: 15%}, {from: 2028-01-01, below: 12%}]}}"

    def tried(*options):
        _, report, found = study(run, draft, *options)
        caught = sorted(name for name, outcome in outcomes(found).items() if outcome == "newly_in_breach")
        return caught, [(each["starts"], each["text"]) for each in report["later_bounds"]]

    assert tried() == ([], [("2027-01-01", "at most 15%"), ("2028-01-01", "below 12%")])
    assert tried("--bounds-on", "2027-01-01") == (["c"], [("2028-01-01", "below 12%")])
    assert tried("--bounds-on", "2028-01-01") == (["b", "c"], [])
    words = run("rules", "impact", "code.yaml", "draft.yaml", "banks").words
    assert "the draft's limit loss must be below 12%. To see whom that catches, add --bounds-on 2028-01-01." in words


def test_later_bounds_are_held_against_figures_that_look_back_from_the_reporting_date(run):
    bank("a", "1", as_of="2026-06-30")
    bank("a", "16", "limits: {own: {tightens: loss, at_most: 18%}}")
    later = "changes: [{from: 2040-01-01, at_most: %s}]"
    growth = f"{{cite: c, force: binding, value: share - previous(share), at_most: 50%, {later % '14%'}}}"
    draft = f"limits: {{growth: {growth}, loss: {{{later % '17%'}}}}}"
    (found,) = study(run, draft, "--bounds-on", "2040-01-01")[2].values()
    assert (found["as_of"], found["outcome"]) == ("2026-09-30", "newly_in_breach")
    assert found["notes"] == ["The board's limit own (at most 18%) is looser than the draft (at most 17%)."]


def test_every_tool_takes_a_limit_that_begins_later(run):
    bank("a", "16")
    draft = "limits: {new: {cite: c, force: binding, value: share, changes: [{from: 2090-01-01, at_most: 15%}]}}"
    code, report, found = study(run, draft)
    assert (code, outcomes(found)) == (0, {"a": "no_breach"})
    assert [each["rule_name"] for each in report["later_bounds"]] == ["new"]
    assert outcomes(study(run, draft, "--bounds-on", "2090-01-01")[2]) == {"a": "newly_in_breach"}
    assert run("rules", "lint", "draft.yaml").out == "No problem in 1 file.\n"
    assert "It has no bound yet. From 1 January 2090: at most 15%." in run("rules", "show", "draft.yaml").words
    write_draft("limits: {new: {changes: [{from: 2090-01-01, at_most: 12%}]}}", "next.yaml", "draft.yaml")
    words = run("rules", "diff", "draft.yaml", "next.yaml").words
    assert "Tighter - Limit new, bound from 2090-01-01: was at most 15%, now at most 12%." in words


def test_a_slip_in_an_earlier_draft_is_told_too(run):
    bank("a", "16")
    write_regime()
    write_draft("profile: {size: {one_of: [large]}}", "first.yaml")
    write_draft("", parent="first.yaml")

    def files(current):
        report = run("rules", "impact", current, "draft.yaml", "banks", "--format", "json").json
        return [each["file"] for each in report["problems"]]

    assert (files("code.yaml"), files("first.yaml")) == (["first.yaml"], [])
