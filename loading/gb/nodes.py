"""Finding the node of a code or a name, in the grids of one or more years."""

import re
from collections.abc import Iterable

from tnuos.loading.gb.geography import Geography
from tnuos.loading.gb.grid import KV, LOWER_KV
from tnuos.loading.gb.sources import UNMATCHED, OpenData
from tnuos.schemas.errors import InputError, did_you_mean
from tnuos.schemas.names import site_key
from tnuos.schemas.vocabulary import CORRECTED

Found = tuple[str | None, str]  # A node, and how it was found.


class NodeFinder:
    def __init__(self, nodes: Iterable[str], data: OpenData, geography: Geography) -> None:
        self._geography, self._told = geography, data.corrected("node")
        self._nodes: dict[str, dict[float, str]] = {}
        for node in sorted(nodes):
            self._nodes.setdefault(node[:4], {})[KV.get(node[4:5], LOWER_KV)] = node
        known = [(site, name) for site, name in data.sites.rows() if site in geography.sites and site_key(name)]
        in_grid_first = sorted(known, key=lambda one: one[0] not in self._nodes)
        self._sites = {site_key(name): site for site, name in reversed(in_grid_first)}

    def _node(self, site: str, wanted_kv: float | None, basis: str) -> Found:
        """The site's node at that voltage, or else its highest. The nearest site stands for one that is not built."""
        nearest = self._geography.nearest(site, self._nodes)
        if nearest is None:
            return None, UNMATCHED
        own = self._nodes[nearest]
        return own.get(wanted_kv or 0, own[max(own)]), basis if nearest == site else f"{basis}, and the nearest site"

    def by_code(self, code: str, basis: str = "site code") -> Found:
        return self._node(code[:4].upper(), KV.get(code[4:5]), basis)

    def by_name(self, name: str, basis: str, voltage_in: str = "") -> Found:
        voltage, site = re.search(r"400|275|132", voltage_in or name), self._sites.get(site_key(name))
        return self._node(site, float(voltage[0]) if voltage else None, basis) if site else (None, UNMATCHED)

    def told(self, *names: str, basis: str | None = None) -> Found:
        """The node that a correction gives for the first of these names to have one.

        With a `basis`, only corrections of that basis count.
        """
        for name in names:
            code, its_basis = self._told.get(name.upper(), (None, ""))
            if code and basis in (None, its_basis):
                found = self.by_code(str(code), its_basis)
                if found[0] is None and its_basis == CORRECTED:
                    hint = did_you_mean(str(code), self._nodes)
                    raise InputError(f"corrections, {name}: the grid has no site {code}.{hint}")
                return found
        return None, UNMATCHED


def first_found(*found: Found) -> Found:
    return next((one for one in found if one[0]), (None, UNMATCHED))
