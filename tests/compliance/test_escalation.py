from tests.ledger.support import JUNE, MARCH, RULES, Bank, day, refused, told


def test_a_notice_says_who_what_how_much_since_when_and_what_is_required(tmp_path):
    notice = Bank(tmp_path).check_all({MARCH: 16, JUNE: 17.5}, today="2026-07-10").notices[0]
    assert (notice.to, notice.addresses, notice.due) == (("alco",), ("alco@example.org",), day("2026-07-12"))
    for expected in (
        "Value loss is 17.5%, outside the board's limit of at most 15%",
        "beyond the limit by 2.5 percentage points",
        "since 31 March 2026",
        "Rule: Value loss (The board's policy)",
        "Required of Treasurer, by 7 November 2026: Reduce it",
    ):
        assert expected in notice.body


def test_a_step_for_insiders_and_an_authority_gives_a_notice_and_a_draft(tmp_path):
    result = Bank(tmp_path).check_all({MARCH: 16, JUNE: 16})
    assert [(each.to, each.state) for each in result.notices[1:]] == [
        (("board",), "issued"),
        (("supervisor",), "draft"),
    ]


def test_a_breach_is_never_quieter_than_a_warning(tmp_path):
    bank = Bank(tmp_path)
    bank.adopt(rules=RULES.replace("{when: breach, notify: alco", "{when: warning, notify: stranger"))
    result = bank.check_all({JUNE: 16})
    assert (told(result), result.notices[0].addresses, result.roles["stranger"]) == (["stranger"], (), "Stranger")


def test_remedies_follow_the_figures(tmp_path):
    remedies = "remedies: [{title: Pay fixed, when: loss > 0}, {title: Receive fixed, when: loss < 0}, {title: Sell}]"
    bank = Bank(tmp_path)
    bank.adopt(rules=RULES.replace("loss / capital", "abs(loss) / capital").replace("warn_at: 12%", remedies))
    for loss, expected in ((16, ["Pay fixed", "Sell"]), (-16, ["Receive fixed", "Sell"])):
        assert [each.title for each in bank.check_all({JUNE: loss}).actions[0].remedies] == expected


def test_only_a_status_can_be_counted_in_quarters(tmp_path):
    bank = Bank(tmp_path)
    bank.adopt("  - {when: overdue, after: 2 quarters, notify: board}\n")
    with refused("overdue is not one"):
        bank.check_all({JUNE: 1})
