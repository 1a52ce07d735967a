"""Likenesses good enough to propose to a user, and never good enough to read a file by."""

import re
from collections.abc import Sequence

from policyengine.inputs.formats.cells import word_key
from policyengine.inputs.vocabulary import CHOICE_WORDS, frequency_in_months, spellings

# The first that fits wins, so `rate type` and `reset date` come before `rate`.
_HEADINGS = {
    "months_to_maturity": "rem.*(term|month|mth)|restlaufzeit",
    "next_reset": "reset|repric|rprc|rprs|revis|rate(chg|change|adj|review)|zinsanpass"
    "|reversion|fix.*(end|expir|until)",
    "maturity": "matur|^mat(dt|date)|enddt|duedate|venc|echeance|falligkeit|scadenza",
    "start": "^(start|orig|open|issue).*(dt|date)$|apertura|beginn",
    "rate_type": "(rate|int|interest)(type|typ|cd|code|ind|flag)|fix.*(var|float)|modalidad|zinsart|typedetaux",
    "frequency": "freq|frec|^periodo|periodic|turnus",
    "payment": "^(pmt|pay|payment|pi|pandi|sched.*)(amt|amount)$",
    "spread": "margin|spread",
    "cap": "ceil|(rate|life|lifetime)cap|maxrate",
    "floor": "floor|minrate",
    "amortisation": "amort|repay.*(type|typ|code)|tilgung",
    "currency": "ccy|currency|currcd|moneda|divisa|devise|wahrung|moeda",
    "side": "^(side|lado|seite|sens)$|assetliab",
    "category": "prod|categor|kategor|(loan|acct|account)type",
    "balance": "bal|princ|outstand|saldo|solde|encours|betrag|importe|montant",
    "rate": "rate|intrt|coupon|^tipo$|tasa|taux|zins|tasso|taxa",
    "id": "(acct|account|loan|deal|contract)(id|no|nbr|num|number)|contrat|vertrag|konto",
}
# These make another figure of it: the original balance, the last reset.
_NOT_CURRENT = "orig|init|prior|prev|last|avg|average|pastdue|arrear|delinq|accr|escrow|limit|avail|balloon|chargeoff"
_CURRENT_ONLY = ("months_to_maturity", "next_reset", "maturity", "balance", "rate", "payment")
_OTHER_WORDS = {
    "side": spellings(
        {
            "asset": "act, activo, actif, aktiva, aktiv, attivo, ativo, ast",
            "liability": "pas, pasivo, passif, passiva, passiv, passivo, lia, lbl",
            "equity": "eq, patrimonio, eigenkapital, capitaux propres",
        }
    ),
    "rate_type": spellings(
        {
            "fixed": "fijo, fixe, fest, fisso, fixo, fxd",
            "floating": "var, flt, variabel, variabile, variavel, arm, adj",
            "managed": "administrado, administre, adm, admin, mgd",
        }
    ),
    "amortisation": spellings(
        {
            "annuity": "frances, ann, annuitat, annuite, francese, amortising, amortizing",
            "linear": "lin, lineal, lineaire",
            "bullet": "in fine, endfallig, blt",
        }
    ),
    "frequency": spellings(
        {
            "monthly": "mensual, mensuel, monatlich, mensile, mth, mthly",
            "quarterly": "trimestral, trimestriel, vierteljahrlich, qtr, qtly",
            "semiannual": "semestral, semestriel, halbjahrlich, s, sa",
            "annual": "anual, annuel, jahrlich, a, y",
        }
    ),
}


def guess_column(heading: str) -> str | None:
    key = word_key(heading[:200])
    name = next((name for name, pattern in _HEADINGS.items() if re.search(pattern, key)), None)
    is_other = name in _CURRENT_ONLY and re.search(_NOT_CURRENT, key)
    return None if is_other or (name == "next_reset" and "freq" in key) else name


def guess_value(name: str, code: str) -> str | None:
    return _OTHER_WORDS.get(name, {}).get(word_key(code))


def guess_by_content(codes: Sequence[str]) -> str | None:
    """The column whose words these all are. Single letters could be anything."""
    if not any(len(code) > 1 for code in codes):
        return None
    for name in ("side", "rate_type", "amortisation"):
        if all(word_key(code) in CHOICE_WORDS[name] or guess_value(name, code) for code in codes):
            return name
    is_frequency = all(frequency_in_months(code) is not None or guess_value("frequency", code) for code in codes)
    return "frequency" if is_frequency and any(code.isalpha() for code in codes) else None
