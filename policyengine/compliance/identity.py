"""What makes a finding the same one from check to check, and what it means when a check has none for it."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from json.encoder import encode_basestring_ascii

from policyengine.basics.bands import Band
from policyengine.basics.text import match_key
from policyengine.compliance.rule_terms import BAND
from policyengine.evaluation.findings import CONTRACT, offenders_sentence, severity
from policyengine.evaluation.responses import Offenders
from policyengine.evaluation.result import Finding, MeasureValue, Result
from policyengine.evaluation.status import Status
from policyengine.evaluation.terms import RuleTerms
from policyengine.inputs.read.bands import BandError, parse_bands
from policyengine.rules.language.files import BOARD

#: In a key, it takes the place of a band's label: `12 inf`, in months.
_EDGES = "band edges"
#: Bands with no edges of their own are given some. Only the overnight band can lie within another.
_EDGES_OF_KIND = {"overnight": "0 0.01", "non_interest": "-1 0"}
_OFFENDING = ("breach", "not_evaluated", "warning")
#: The scope of a rule's findings taken together. No contract has a blank id.
_TOGETHER = f" {json.dumps([[CONTRACT, '']])}"


def finding_key(lineage: str, scope: Mapping[str, str]) -> str:
    """Return a key made of a rule and a scope's labels, which tells apart the findings of one check.

    To follow a finding from check to check, use `FindingIndex.key`, which knows a band by its edges. Case and spacing
    do not count, except in a contract's id.
    """
    labels = sorted((name, label if name == CONTRACT else match_key(label)) for name, label in scope.items())
    return f"{lineage} {json.dumps(labels)}" if labels else lineage


def together_key(lineage: str) -> str:
    """Return the key of a rule's findings taken together. Its status is the worst of theirs."""
    return lineage + _TOGETHER


def is_together(key: str) -> bool:
    """Return whether a key is that of a rule's findings taken together."""
    return key.endswith(_TOGETHER)


def lineage_in(key: str) -> str:
    """Return the lineage of the rule that a key belongs to."""
    return key.partition(" ")[0]


def labels_in(key: str) -> dict[str, str]:
    """Return a key's scope, as labels by dimension."""
    return dict(json.loads(key.partition(" ")[2] or "[]"))


class FindingIndex:
    """One check's findings, by the key that follows each through time. Ledgers store these keys."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self._bands = _bands_by_lineage(result)
        self.by_key: dict[str, Finding] = {}
        for finding in result.findings:
            self.by_key.setdefault(self.key(finding), finding)
        self.lineages = {finding.lineage for finding in result.findings}

    def key(self, finding: Finding) -> str:
        """Return the identity of one of this check's findings."""
        if finding.offenders:
            return together_key(finding.lineage)
        scope = dict(finding.scope)
        if edges := self._bands.get(finding.lineage, {}).get(scope.get(BAND, "")):
            del scope[BAND]
            scope[_EDGES] = edges
        return finding_key(finding.lineage, scope)

    @cached_property
    def listed(self) -> dict[str, dict[str, Status]]:
        """By lineage, for each rule whose contracts share one finding: their statuses by key, worst first."""
        return {
            finding.lineage: dict(
                zip(_keys_of(finding.lineage, finding.offenders), finding.offenders.status, strict=True)
            )
            for finding in self.result.findings
            if finding.offenders
        }

    @cached_property
    def _by_lineage(self) -> dict[str, dict[str, Finding]]:
        by_lineage: dict[str, dict[str, Finding]] = defaultdict(dict)
        for key, finding in sorted(self.by_key.items(), key=lambda pair: severity(pair[1])):
            by_lineage[finding.lineage][key] = finding
        return by_lineage

    def offenders(self, lineage: str, keys: Collection[str]) -> Offenders | None:
        """Return the list of those of a rule's findings that have these keys, or None if the check has none of them."""
        whole = self.by_key.get(together_key(lineage))
        if whole and whole.offenders:
            rows = [row for row, key in enumerate(self.listed[lineage]) if key in keys]
            return whole.offenders if len(rows) == whole.offenders.count else whole.offenders.at(rows) if rows else None
        own = [finding for key, finding in self._by_lineage[lineage].items() if key in keys and finding.scope]
        if not own:
            return None
        return Offenders(
            scope={name: tuple(finding.scope.get(name, "") for finding in own) for name in own[0].scope},
            status=tuple(finding.status for finding in own),
            value=tuple(finding.value for finding in own),
            limit=tuple(finding.shown_limit(self.result.currency) for finding in own),
            unit=own[0].unit,
        )

    def find(self, key: str) -> Finding | None:
        """Return a key's finding, or None. For a rule's findings together, that is the worst, with their count."""
        if key in self.by_key or not is_together(key):
            return self.by_key.get(key)
        own = self._by_lineage[lineage_in(key)]
        worst = next(iter(own.values()), None)
        offenders = self.offenders(lineage_in(key), {key for key in own if own[key].status in _OFFENDING})
        if worst is None or offenders is None:
            return worst
        explanation = f"{offenders_sentence(worst.title, offenders)} The worst: {worst.explanation}"
        return worst.model_copy(update={"scope": {}, "explanation": explanation, "exception": None, "since": None})

    @cached_property
    def supplied(self) -> dict[str, dict[frozenset[tuple[str, str]], MeasureValue]]:
        """The rows of each measure that some rule reads from a dataset, by its name and then their labels."""
        read = {name for terms in self.result.terms.by_lineage.values() for name in terms.supplied}
        rows: dict[str, dict[frozenset[tuple[str, str]], MeasureValue]] = defaultdict(dict)
        for figure in self.result.measures if read else ():
            if figure.name in read and figure.scope:
                labels = frozenset((name, match_key(label)) for name, label in figure.scope.items())
                rows[_lineage_of_measure(figure.name)][labels] = figure
        return dict(rows)

    def rows_read(self, key: str, scope: Mapping[str, str]) -> dict[object, MeasureValue]:
        """Return the rows of datasets that a key's rule reads in this scope, each under a key that outlasts a check."""
        terms, found = self.terms(key), dict[object, MeasureValue]()
        for measure in map(_lineage_of_measure, terms.supplied if terms else ()):
            rows = self.supplied.get(measure, {})
            dimensions = [name for name, _ in next(iter(rows), ())]
            wanted = frozenset((name, match_key(scope[name])) for name in dimensions if name in scope)
            fitting = [wanted] if len(wanted) == len(dimensions) else [labels for labels in rows if wanted <= labels]
            found |= {(measure, labels): rows[labels] for labels in fitting if labels in rows}
        return found

    def terms(self, key: str) -> RuleTerms | None:
        """Return the terms of a key's rule in this check, or None if the check had no such rule."""
        return self.result.terms.by_lineage.get(lineage_in(key))

    def status(self, key: str) -> Status | None:
        """Return a key's status, or None if the check had no such rule or band. A repaid contract is within."""
        if key in self.by_key:
            return self.by_key[key].status
        lineage = lineage_in(key)
        if key in self.listed.get(lineage, ()):
            return self.listed[lineage][key]
        if lineage not in self.lineages or self.is_redrawn(key):
            return None
        whole = self.by_key.get(lineage)
        if whole and whole.status in ("not_evaluated", "not_applicable"):
            return whole.status
        if is_together(key):
            return next(iter(self._by_lineage[lineage].values())).status
        return "not_evaluated" if self.is_off_the_list(key) else "within"

    def is_redrawn(self, key: str) -> bool:
        """Return whether other bands have taken the place of a key's band. One merely absent held nothing."""
        bands = self._bands.get(lineage_in(key))
        if not bands or key in self.by_key:
            return False
        labels, drawn = labels_in(key), list(bands.values())
        if _EDGES not in labels:
            return BAND in labels and labels[BAND] not in map(match_key, bands)
        edges = labels[_EDGES]
        return edges not in drawn and any(other is None or _overlap(edges, other) for other in drawn)

    def is_off_the_list(self, key: str) -> bool:
        """Return whether a name is no longer among the largest that are checked, and may yet be beyond the limit."""
        terms = self.terms(key)
        if terms is None or terms.ranking is None or key in self.by_key or is_together(key):
            return False
        listed = self._lists.get(_list_of(key, terms.ranking.dimension), [])
        beyond = [finding for finding in listed if finding.status == "breach" or (finding.headroom or 0) < 0]
        is_full = len(beyond if terms.ranking.is_uniform else listed) >= terms.ranking.count
        return is_full or any(finding.status == "not_evaluated" for finding in listed)

    @cached_property
    def _lists(self) -> dict[str, list[Finding]]:
        lists = defaultdict(list)
        for key, finding in self.by_key.items():
            terms = self.terms(key)
            if finding.scope and terms and terms.ranking:
                lists[_list_of(key, terms.ranking.dimension)].append(finding)
        return lists


def _lineage_of_measure(measure_id: str) -> str:
    """Return a name for a measure that a new edition does not change."""
    return measure_id if measure_id.startswith(f"{BOARD}/") else measure_id.partition("/")[2]


def _keys_of(lineage: str, offenders: Offenders) -> Iterable[str]:
    if list(offenders.scope) == [CONTRACT]:
        # The same keys as `finding_key` gives, much faster.
        return (
            f'{lineage} [["{CONTRACT}", {encode_basestring_ascii(contract)}]]' for contract in offenders.scope[CONTRACT]
        )
    return (finding_key(lineage, scope) for scope in offenders.scopes())


def _list_of(key: str, dimension: str) -> str:
    return finding_key(lineage_in(key), {name: label for name, label in labels_in(key).items() if name != dimension})


def _bands_by_lineage(result: Result) -> dict[str, dict[str, str | None]]:
    """Return the edges of each band's label, for each limit over bands that the period names."""
    measure_of = {lineage: terms.bands_of for lineage, terms in result.terms.by_lineage.items() if terms.bands_of}
    labels: dict[str, list[str]] = {measure: [] for measure in measure_of.values()}
    for figure in result.measures if labels else ():
        if figure.name in labels and BAND in figure.scope:
            labels[figure.name].append(figure.scope[BAND])
    edges = {measure: _edges_of(list(dict.fromkeys(own))) for measure, own in labels.items()}
    return {lineage: edges[measure] for lineage, measure in measure_of.items()}


def _edges_of(labels: list[str]) -> dict[str, str | None]:
    """Return the edges of each label, or None for one that only its words tell from the others."""
    try:
        edges = {label: _edges(band) for label, band in parse_bands(labels).items()}
    except BandError:
        return dict.fromkeys(labels)
    uses = Counter(edges.values())
    return {label: span if uses[span] == 1 else None for label, span in edges.items()}


def _edges(band: Band) -> str:
    return _EDGES_OF_KIND.get(band.kind) or f"{band.lower:g} {band.upper:g}"


def _overlap(first: str, second: str) -> bool:
    lowers, uppers = zip(map(float, first.split()), map(float, second.split()), strict=True)
    return max(lowers) < min(uppers)
