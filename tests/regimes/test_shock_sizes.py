"""Every currency's shock sizes, as the publications list them, read back from the losses that they cause."""

from math import exp

import pytest

from tests.support import check, measure, write_period, write_policy


def sizes(text):
    """From `ARS BRL 400/500/300; ...` to parallel, short and long basis points by currency."""
    entries = (entry.split() for entry in text.split(";"))
    return {currency: tuple(map(int, last.split("/"))) for *currencies, last in entries for currency in currencies}


FIRST = sizes(
    "ARS BRL IDR INR MXN RUB TRY ZAR 400/500/300; AUD 300/450/200; CAD SAR SEK USD 200/300/150; CHF 100/150/100;"
    "CNY GBP 250/300/150; EUR HKD 200/250/100; JPY 100/100/100; KRW 300/400/200; SGD 150/200/100"
)
RECALIBRATED = sizes(
    "ARS BRL IDR RUB TRY 400/500/300; AUD 350/425/300; CAD 200/275/175; CHF 175/250/200; CNY 225/300/150;"
    "EUR 225/350/200; GBP 275/425/250; HKD 225/375/200; INR 325/475/225; JPY 100/100/100; KRW 225/350/225;"
    "MXN 400/500/200; SAR 275/375/250; SEK 275/425/200; SGD 175/250/225; USD 200/300/225; ZAR 325/500/300"
)
EUROPEAN = sizes(
    "IDR 400/500/350; BGN PLN 250/350/150; CZK 200/250/100; DKK 200/250/150; HUF 300/450/200; RON 350/500/250"
)
TABLES = {
    "basel-2016": FIRST,
    "basel-2024": RECALIBRATED,
    "hkma-2018": FIRST | {"CNH": FIRST["CNY"]},
    "hkma-2026": RECALIBRATED | {"CNH": RECALIBRATED["CNY"]},
    "eu-2024": FIRST | EUROPEAN,
    "eu-2024-simplified": FIRST | EUROPEAN,
    "osfi-2027": RECALIBRATED,
    "pra-2022": FIRST,
}
RATE, YEARS = 0.06, 4.5


@pytest.mark.parametrize("edition", TABLES)
def test_each_currency_meets_its_own_six_shocks(tmp_path, edition):
    table = TABLES[edition]
    gap = "side,category,currency,band,amount\n" + "".join(f"asset,Loans,{each},4-5 years,1000\n" for each in table)
    curves = "currency,tenor,rate\n" + "".join(f"{each},1y,6\n{each},10y,6\n" for each in table)
    period = write_period(tmp_path, "fx: already_converted", gap=gap, curves=curves)
    result = check(write_policy(tmp_path, regimes=edition), period)
    for currency, (parallel, short, long) in table.items():
        near, far = short * exp(-YEARS / 4), long * (1 - exp(-YEARS / 4))
        moves = {
            "parallel_up": parallel,
            "parallel_down": -parallel,
            "steepener": -0.65 * near + 0.9 * far,
            "flattener": 0.8 * near - 0.6 * far,
            "short_up": near,
            "short_down": -near,
        }
        for scenario, move in moves.items():
            expected = 1000 * (exp(-RATE * YEARS) - exp(-(RATE + move / 10_000) * YEARS))
            loss = measure(result, f"{edition}/eve_loss", currency=currency, scenario=scenario)
            assert loss == pytest.approx(expected), (currency, scenario)
