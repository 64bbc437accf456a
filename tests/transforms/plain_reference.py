"""Wider charges worked period by period in plain Python, from docs/method/charges.md and docs/method/cmp316.md.

It shares no code with the product. A unit's row is (id, technology, MW, first day, last day), a TEC row is
(first day, MW), and a series maps (unit, day) to that day's readings in MWh.
"""

from collections import defaultdict
from datetime import date, timedelta

CARBON, INTERMITTENT = {"battery", "ccgt_chp"}, {"onshore_wind", "solar"}
YEAR = 2026


def days_of(year):
    first = date(year, 4, 1)
    return [first + timedelta(n) for n in range((date(year + 1, 4, 1) - first).days)]


class Station:
    def __init__(self, units, tec, metered, fpn, periods_of, generic, elements, adjustment):
        self.rows, self.tec, self.metered, self.fpn = units, tec, metered, fpn
        self.periods_of, self.generic, self.elements, self.adjustment = periods_of, generic, elements, adjustment
        self.highest_tec = max(map(self.tec_on, days_of(YEAR)))
        self.units = {}  # Those of the charging year: technology and highest MW.
        for day in days_of(YEAR):
            for unit, (technology, mw) in self.units_on(day).items():
                self.units[unit] = technology, max(mw, self.units.get(unit, (None, 0))[1])

    def tec_on(self, day):
        return max(((start, mw) for start, mw in self.tec if start <= day), default=(None, 0))[1]

    def units_on(self, day):
        return {unit: (technology, mw) for unit, technology, mw, first, last in self.rows if first <= day <= last}

    def alf(self, generic, unit=None, by_mtec=False):
        full, part = [], None
        for year in range(YEAR - 6, YEAR - 1):
            output = capacity = due_capacity = read = due = whole = 0
            for day in days_of(year):
                tec, existing, periods = self.tec_on(day), self.units_on(day), self.periods_of(day)
                whole += periods
                if not tec or (unit and unit not in existing):
                    continue
                mw = tec * existing[unit][1] / sum(size for _, size in existing.values()) if by_mtec else tec
                series = [
                    [table[one, day] for one in ([unit] if unit else existing) if (one, day) in table]
                    for table in (self.metered, self.fpn)
                ]
                due, due_capacity = due + periods, due_capacity + periods * mw / 2
                if any(series):
                    sums = [map(sum, zip(*found, strict=True)) for found in series if found]
                    output += sum(map(max, [0] * periods, *sums))
                    read, capacity = read + periods, capacity + periods * mw / 2
            if due == whole and read >= 0.98 * whole:
                full.append(output / due_capacity)
            elif read:
                part = read / whole * output / capacity + (1 - read / whole) * generic
        full.sort()
        if len(full) >= 3:
            return sum(full[1:4] if len(full) > 3 else full) / 3
        counted = full + ([] if part is None else [part])
        return (sum(counted) + (3 - len(counted)) * generic) / 3

    def peak_mw(self, unit=None):
        """The mean of three winter peaks, ten clear calendar days apart."""
        readings = []
        for day in (day for day in days_of(YEAR) if day.month in (11, 12, 1, 2)):
            counted = [one for one in self.units_on(day) if self.tec_on(day) and unit in (None, one)]
            readings += [(-2 * sum(self.metered[one, day][period] for one in counted), day) for period in range(48)]
        chosen = []
        for negated, day in sorted(readings):
            if len(chosen) < 3 and all(abs((day - other).days) > 10 for _, other in chosen):
                chosen.append((min(max(-negated, 0), self.highest_tec), day))
        return sum(mw for mw, _ in chosen) / 3

    def tariff(self, technology, alf):
        peak, shared, not_shared = self.elements
        peak *= technology not in INTERMITTENT
        return round(peak + alf * shared + (alf if technology in CARBON else 1) * not_shared + self.adjustment, 6)

    def baseline(self):
        sizes = defaultdict(float)
        for technology, mw in self.units.values():
            sizes[technology] += mw
        technology = min(sizes, key=lambda name: (-sizes[name], name))
        tariff = self.tariff(technology, self.alf(self.generic[technology]))
        return tariff * 1000 * (self.peak_mw() if tariff < 0 else self.highest_tec)

    def cmp316(self, wacm1):
        if len({technology for technology, _ in self.units.values()}) == 1:
            return self.baseline()
        installed = {unit: mw for unit, (_, mw) in self.units.items()}
        scale = sum(installed.values()) / self.highest_tec if wacm1 else 1
        alfs = {unit: self.alf(self.generic[kind] * scale, unit, wacm1) for unit, (kind, _) in self.units.items()}
        charges = self.by_unit(installed, self.highest_tec, alfs, wacm1)
        if min(charges) < 0:
            charges = self.by_unit({unit: self.peak_mw(unit) for unit in self.units}, self.peak_mw(), alfs, wacm1)
        return sum(charges)

    def by_unit(self, caps, tec, alfs, wacm1):
        def shared_out(parts):
            return {unit: tec * mw / sum(parts.values()) if mw else 0 for unit, mw in parts.items()}

        kinds, mtec = {unit: kind for unit, (kind, _) in self.units.items()}, shared_out(caps)
        if not wacm1:
            return [1000 * mtec[unit] * self.tariff(kinds[unit], alfs[unit]) for unit in caps]
        at_peak = {unit: mw * (kinds[unit] not in INTERMITTENT) for unit, mw in caps.items()}
        effective = {unit: mw * (alfs[unit] if kinds[unit] in CARBON else 1) for unit, mw in caps.items()}
        peak, shared, not_shared = self.elements
        return [
            1000 * peak * min(shared_out(at_peak)[unit], at_peak[unit])
            + 1000 * mtec[unit] * (alfs[unit] * shared + self.adjustment)
            + 1000 * not_shared * min(shared_out(effective)[unit], effective[unit])
            for unit in caps
        ]
