"""Scenarios, caveats and amounts, for a reader who has never seen the store."""

import re
from collections.abc import Collection
from dataclasses import replace

from markupsafe import Markup, escape

from tnuos.reports.answers import about
from tnuos.reports.findings import Caveat
from tnuos.reports.labels import heading
from tnuos.reports.working import UNKNOWN, Working, gbp
from tnuos.schemas.scenario import BASELINE
from tnuos.schemas.vocabulary import COMPLETE
from tnuos.store.manifest import RunRecord

_CMP316 = (
    "CMP316 would charge a station that mixes technologies, such as a wind farm with a battery, for each technology "
    "separately.",
    "Today the whole station pays as its main technology. Other stations change only through the adjustment tariff, "
    "which keeps generators' charges within their legal limit.",
)
_CMP440 = (
    "CMP440 would credit demand in the zones where more of it eases the network, which are in the north.",
    "Today those zones' tariffs stop at zero. Every site's fixed residual charge would rise to pay for the credits.",
)
# Each modification's title; what it does, in a sentence; and the rest of its paragraph.
MODIFICATIONS = {
    "cmp316-original": (
        "CMP316 (Original)",
        *_CMP316,
        "The Original shares the station's capacity among its units by their size.",
    ),
    "cmp316-wacm1": (
        "CMP316 (WACM1)",
        *_CMP316,
        "WACM1, the workgroup's alternative, gives each unit its own share of capacity for each part of the tariff.",
    ),
    "cmp440-original": ("CMP440 (Original)", *_CMP440, "The Original pays the credit on energy used from 4pm to 7pm."),
    "cmp440-wacm1": (
        "CMP440 (WACM1)",
        *_CMP440,
        "WACM1, the workgroup's alternative, pays the credit on energy used at any time.",
    ),
    "no-floor": (
        "No floor on demand tariffs",
        "With no floor, demand tariffs would go below zero in the zones where more demand eases the network.",
        _CMP440[1],
        "This is not a proposal, but a yardstick for CMP440.",
    ),
}
_STORED_NAME = re.compile(r"\b(?:[a-z][a-z0-9]*(?:_[a-z0-9]+)+|n?hh)\b")
_WHERE_TO_LOOK = re.compile(r" `tnuos [^.]*\.|, which its row's column `\w+` describes")


def name_in_words(name: str) -> str:
    """A column's or a technology's name as it reads within a sentence, as in `adjustment (£/kW)`."""
    words = heading(name).replace("Ccgt chp", "Gas (CCGT or CHP)")
    return words if words[:2].isupper() else words[0].lower() + words[1:]


def plain(text: str, ids: Collection[str] = ()) -> str:
    """The text with stored names put into words, and references to commands and columns removed. `ids` are kept."""
    return _STORED_NAME.sub(
        lambda name: name[0] if name[0] in ids else name_in_words(name[0]), _WHERE_TO_LOOK.sub("", text)
    )


def caveat_text(caveat: Caveat, *sides: Working) -> str:
    """A caveat in plain words. Its remedy is left off, since only whoever keeps the store can act on it."""
    remedies = {remedy for side in sides for remedy in side.table("findings")["remedy"].drop_nulls()}
    remedy = max(filter(caveat.text.endswith, remedies), key=len, default="")
    ids = {payer for side in sides for payer in side.table("bills")["payer_id"]}
    return plain(caveat.text.removesuffix(remedy).strip(), ids)


def _settings(run: RunRecord) -> list[str]:
    return [f"{name_in_words(name)} set to {value}" for name, value in run.asked.values.items()]


def titled(run: RunRecord) -> RunRecord:
    """The run with its scenario named in words, for the sentences that quote that name."""
    asked = run.asked
    if asked.name or run.scenario == BASELINE:
        return run
    rules = " and ".join(MODIFICATIONS.get(name, [name])[0] for name in asked.modifications) or "today's rules"
    return replace(run, scenario=f"{rules} with {' and '.join(_settings(run))}" if asked.settings else rules)


def described(run: RunRecord) -> list[list[str]]:
    """The sentences of a paragraph for each modification, and of one for any other change. The gist comes first."""
    asked = run.asked
    paragraphs = [
        list(MODIFICATIONS[name][1:]) if name in MODIFICATIONS else [f"{name} is a rule of the analyst's own."]
        for name in asked.modifications
    ]
    tables = dict.fromkeys(change.table for change in asked.changes)
    if changes := _settings(run) + [f"changes to {name_in_words(table)}" for table in tables]:
        paragraphs.append([f"This is a what-if, with {' and '.join(changes)}."])
    return paragraphs


def prose(text: str) -> Markup:
    """Escaped for the page, with commands set as code, and no line broken between a sign and its amount."""
    escaped = re.sub(r"`(tnuos [^`]*)`", r"<code>\1</code>", str(escape(text)))
    return Markup(re.sub(r"[+-]£[\d,.]+\w*", r'<span class="amount">\g<0></span>', escaped))


def amount(pounds: float | None, status: str | None) -> str:
    """An amount in words: to the penny if it is complete, and otherwise rounded."""
    return UNKNOWN if pounds is None else gbp(pounds) if status == COMPLETE else about(pounds)
