from pathlib import Path
from textwrap import dedent, indent

import pytest

from tests.authoring.samples import write_draft, write_regime
from tests.support import write, write_period, write_policy

COVERING = """
    under: {facts: {loss: 19}, expect: {findings: {loss: within}}}
    at: {facts: {loss: 20}, expect: {findings: {loss: within}}}
    over: {facts: {loss: 21}, expect: {findings: {loss: breach}}}
"""
LADDER = "measures:\n  gap: {method: gap, by: currency}\n"


def write_cases(cases, name="code.test.yaml"):
    """The first case is on line 4."""
    head = "format: 1\ndefaults: {as_of: 2026-09-30, facts: {capital: 100}}\ncases:\n"
    write(Path(name), head + indent(dedent(cases).lstrip("\n"), "  "))


def outcome(run, name="code.yaml"):
    done = run("rules", "test", name, "--format", "json")
    assert done.out, done.err
    (file,) = done.json["files"]
    assert done.code == (0 if file["passed"] else 1)
    return file


def failures(run, name="code.yaml"):
    problems = [each for case in outcome(run, name)["cases"] for each in case["problems"]]
    return ["{file}:{line}: {message}".format(**each) for each in problems]


def seen(run, name="code.yaml"):
    return {each["rule"]: each["seen"] for each in outcome(run, name)["coverage"]}


def test_full_coverage_passes_and_a_gap_fails_only_when_asked(run):
    write_regime()
    write_cases(COVERING)
    assert seen(run) == {"code/loss": ["within", "boundary", "breach"]}
    assert run("rules", "test", "--require-coverage").code == 0
    write_cases(COVERING.replace("loss: 20", "loss: 18"))
    assert run("rules", "test").code == 0
    done = run("rules", "test", "code.test.yaml", "--require-coverage")
    assert done.code == 1
    assert "code/loss seen NOT SEEN seen" in done.words


def test_only_what_a_passing_case_expects_is_covered(run):
    write_regime()
    write_cases("""
        unasked: {facts: {loss: 20}, expect: {measures: {share: 20%}}}
        failing: {facts: {loss: 21}, expect: {findings: {loss: breach}, measures: {share: 5%}}}
        exempt: {profile: {size: small}, facts: {loss: 1}, expect: {findings: {loss: not_applicable}}}
    """)
    assert seen(run) == {"code/loss": []}


def test_a_bound_of_zero_has_nothing_inside_it_and_a_spared_excess_is_not_within(run):
    write_regime(
        "  none: {cite: c, force: binding, value: loss, at_most: 0}\n"
        "  spared: {cite: c, force: binding, value: share, at_most: 1%, unless: capital > 0}\n"
    )
    write_cases("""
        zero: {facts: {loss: 0}, expect: {findings: {none: within}}}
        excess: {facts: {loss: 5}, expect: {findings: {spared: warning}}}
    """)
    assert failures(run) == []
    assert seen(run) == {"code/loss": [], "code/none": ["within", "boundary"], "code/spared": []}


def test_finding_no_tests_is_a_failure(run):
    assert run("rules", "test").code == 1
    write_regime()
    assert [run("rules", "test", *name).code for name in ([], ["code.yaml"])] == [1, 1]
    write(Path("code.test.yaml"), "format: 1\n")
    assert "there are no tests" in outcome(run)["reason"]
    write_cases(COVERING)
    write_draft("")
    assert [run("rules", "test", *flag).code for flag in ([], ["--require-coverage"])] == [0, 1]


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("facts: {loss: 1}", "expects nothing"),
        ("expect: {findings: {}}", "expects nothing"),
        ("expect: {measures: {share: []}}", "nothing is expected of share"),
        ("expect: {findings: {los: none}}", "no rule is called 'los'; did you mean 'loss'?"),
        ("expect: {notices: {los: []}}", "no rule is called 'los'"),
        ("expect: {measures: {shar: 1%}}", "no measure is called 'shar'"),
        (
            "reported: {shar: 1%}, expect: {findings: {loss: within}}",
            "no measure that can be reported is called 'shar'",
        ),
        ("reported: {share: 1%}, expect: {findings: {loss: within}}", "no measure that can be reported"),
        ("facts: {los: 1}, expect: {findings: {loss: not_evaluated}}", "no rule reads 'los'"),
        ("profile: {sise: small}, expect: {findings: {loss: not_evaluated}}", "no rule reads 'sise'"),
        ("expect: {findings: {loss: within}}", "expected within, found not_evaluated"),
        ("expect: {findings: {loss: {band: x, status: none}}}", "does not vary by 'band'"),
        ("facts: {loss: 21}, expect: {findings: {loss: {status: breach, value: 22%}}}", "expected 22%, found 21%"),
        ("facts: {loss: 21}, expect: {measures: {share: 0.21}}", "has no unit"),
        ("facts: {loss: 21}, expect: {measures: {share: not_evaluated}}", "found 21%"),
        ("facts: {loss: 21}, expect: {notices: {loss: alco}}", "found a notice to nobody"),
        ("expect: {notes: never said}", "no note says 'never said'"),
        ("earlier: [{as_of: 2026-12-31}], expect: {notes: x}", "before 2026-09-30"),
    ],
)
def test_a_case_fails_at_its_line(run, case, message):
    write_regime()
    write_cases(f"only: {{{case}}}")
    (failure,) = failures(run)
    assert failure.startswith("code.test.yaml:4: ")
    assert message in failure


@pytest.mark.parametrize(
    ("name", "loss", "expected", "agrees"),
    [
        ("share", "0.0663", "6.6bp", True),
        ("share", "0.0663", "6.60bp", False),
        ("share", "0.4", "0%", False),
        ("share", "1.4", "1%", False),
        ("loss", "1234.4", '"1,234"', True),
        ("loss", "1234.6", "EUR 1234", False),
        ("loss", "2504000", "EUR 2.5 million", True),
    ],
)
def test_a_figure_agrees_to_the_digits_written(run, name, loss, expected, agrees):
    write_regime()
    write_cases(f"only: {{facts: {{loss: {loss}}}, expect: {{measures: {{{name}: {expected}}}}}}}")
    assert (failures(run) == []) == agrees


def test_an_unreadable_file_is_bad_input(run):
    write_regime()
    write_cases("only: {expects: {findings: {loss: within}}}")
    done = run("rules", "test")
    assert (done.code, done.out) == (2, "")
    assert "code.test.yaml:4: unknown key 'expects'; did you mean 'expect'?" in done.err


def test_a_fault_in_an_inline_table_has_its_line_in_the_file_of_tests(run):
    write_regime()
    write_cases("""
        only:
          positions: |
            id,side,category,balance,rate,rate_type
            A,asset,cash,10,0,non_interest
            B,asset,cash,ten,0,non_interest
          expect: {findings: {loss: within}}
    """)
    (failure,) = failures(run)
    assert failure.startswith("code.test.yaml:8: ")


def test_a_book_may_be_a_period_or_a_file_or_rows_with_settings_and_a_measure_may_be_reported(run, tmp_path):
    write_regime()
    write_draft(LADDER, "sub/draft.yaml", "../code.yaml")
    write_period(tmp_path / "sub", "scale: thousands\nfacts: {capital: 50}", gap="side,band,amount\nasset,0-3 months,7")
    write_cases(
        """
        period:
          period: 2026-09-30
          facts: {loss: 10}
          expect: {measures: {share: 20%, gap: {band: 0-3 months, value: 7}}}
        file:
          gap: 2026-09-30/gap.csv
          expect: {measures: {gap: {band: 0-3 months, value: 7}}}
        rows:
          gap:
            net: liabilities_minus_assets
            rows: |
              band,amount
              0-3 months,7
          expect: {measures: {gap: {band: 0-3 months, value: -7}}}
        reported:
          reported: {gap: [{currency: EUR, band: near, value: 3}]}
          expect: {measures: {gap: {currency: eur, value: 3}}}
        """,
        "sub/draft.test.yaml",
    )
    assert failures(run, "sub/draft.yaml") == []


def test_a_draft_runs_amends_and_drops_its_parents_cases(run):
    write_regime()
    write_cases(COVERING)
    write_draft("limits: {loss: {at_most: 19%}}")
    write(Path("draft.test.yaml"), "format: 1\nextends: code.yaml\n")
    assert [case["passed"] for case in outcome(run, "draft.yaml")["cases"]] == [True, False, True]
    write(Path("draft.test.yaml"), "format: 1\nextends: code.yaml\ndrops: over\ncases: {at: {facts: {loss: 1}}}\n")
    assert failures(run, "draft.yaml") == []
    assert seen(run, "draft.yaml") == {"draft/loss": ["within", "boundary"]}


@pytest.mark.parametrize(
    ("lines", "message"),
    [("extends: code.yaml", "leads back here"), ("extends: nowhere", "neither"), ("drops: x", "no inherited case")],
)
def test_faulty_inheritance_is_refused(run, lines, message):
    write_regime()
    write(Path("code.test.yaml"), f"format: 1\n{lines}\n")
    assert message in run("rules", "test").err


def test_a_policy_is_tested_for_its_own_limits_and_its_escalation(run, tmp_path):
    write_regime()
    body = """
        limits: {loss: {tightens: code/loss, at_most: 10%}}
        escalation: [{when: breach, notify: alco, within: 2 days, action: {title: Act, owner: cfo, within: 1 month}}]
    """
    write_policy(tmp_path, body, "code.yaml")
    cases = """
        over:
          facts: {loss: 11}
          expect:
            findings: {loss: breach, code/loss: within}
            notices: {loss: {to: alco, due: 2026-10-02}, code/loss: []}
            actions: {loss: {owner: cfo, due: 2026-10-31}}
        late: {facts: {loss: 11}, today: 2026-10-01, expect: {notices: {loss: {to: alco, due: 2026-10-02}}}}
        rigged: {policy: {limits: {loss: {at_most: 1%}}}, facts: {loss: 1}, expect: {findings: {loss: within}}}
    """
    write_cases(cases, "policy.test.yaml")
    late, rigged = failures(run, "policy.yaml")
    assert "found a notice to alco by 2026-10-03" in late
    assert "is the policy's own" in rigged
    assert seen(run, "policy.yaml") == {"board/loss": ["breach"]}


def test_a_cases_own_measure_may_use_a_table(run):
    write_regime()
    write_cases("""
        tabled:
          policy: {tables: {usual: {formula: 7%}}, measures: {own: {table: usual}}}
          facts: {loss: 19}
          expect: {measures: {board/own: 7%}}
    """)
    assert failures(run) == []
