"""The numbers that ISO 4217 gives to the usual currencies, which some ledgers write in place of their letters."""

import re

_LISTED = (
    "AED 784 AUD 036 BRL 986 CAD 124 CHF 756 CNY 156 CZK 203 DKK 208 EUR 978 GBP 826 HKD 344 HUF 348 ILS 376 INR 356 "
    "ISK 352 JPY 392 KRW 410 MKD 807 MOP 446 MXN 484 MYR 458 NOK 578 NZD 554 PLN 985 RON 946 RSD 941 SAR 682 SEK 752 "
    "SGD 702 THB 764 TRY 949 TWD 901 USD 840 ZAR 710"
)
_CODES = {number: code for code, number in re.findall(r"(\w+) (\d+)", _LISTED)}


def currency_numbered(text: str) -> str | None:
    """A spreadsheet may have dropped its first 0."""
    return _CODES.get(text.zfill(3))
