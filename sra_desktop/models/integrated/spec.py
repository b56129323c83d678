"""The integrated model as the window and the command line see it: its tables, and its spec."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.pages import result_page, samples_page
from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE, Draft, Values
from sra_desktop.core.spec import Conversion, Method, ModelSpec, Page
from sra_desktop.core.uncertain import written
from sra_desktop.datafile import gaps, roles, series
from sra_desktop.datafile.catches import Catch, is_total, missing_catch, refuse_versions
from sra_desktop.datafile.stock_synthesis import tables
from sra_desktop.datafile.vocabulary import TOTALS
from sra_desktop.engine.arrays import Flags
from sra_desktop.engine.autodiff.tape import load_gradient_kernels, load_kernels
from sra_desktop.engine.inference.sample import load_diagnostics
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.priors import Prior
from sra_desktop.models import studies
from sra_desktop.models.integrated import advice, biology, outputs, pages, samples, wording
from sra_desktop.models.integrated.history import fleet_table
from sra_desktop.models.integrated.inputs import IntegratedData, index_settings, prepare
from sra_desktop.models.integrated.run import run
from sra_desktop.models.integrated.settings import MAX_AGES, IntegratedSettings
from sra_desktop.models.tables import given_roles, reading_of, records_of, yearly_lines
from sra_desktop.models.yearly import priors as usual
from sra_desktop.models.yearly import tables as yearly
from sra_desktop.models.yearly.pages import estimates_page
from sra_desktop.models.yearly.settings import INDICES
from sra_desktop.models.yearly.tables import Converter, index_record
from sra_desktop.models.yearly.verdict import ASSUMPTIONS, caveat
from sra_desktop.parfile.validation import checked
from sra_desktop.plots.figure import Figure
from sra_desktop.util.formatting import listed

_ROLES = {r: words for r, words in roles.ROLES.items() if r not in ("bycatch", "anomaly")}

EXTRA_SD = Prior(0.2, 1.5, math.log(0.32), 0.5, on_log_scale=True)  # the SRA's, with its least 20%
LOWEST_WITH_SEX_CHANGE = 0.4  # steepness
WIDE = 10  # a range of sizes whose ends are so many times apart says nothing
DEATHS_BEFORE_DATA = 2.0  # M x years: earlier recruits are nearly all dead by the first data
METHODS = (
    Method("mcmc", "MCMC", "The best fit, and then chains that give the chances of each status."),
    Method("best_fit", "Best fit", "In seconds, with approximate intervals and no probabilities."),
    Method("equilibrium", "Equilibrium", "MSY and the yield curve of fixed parameters. No status."),
)


def table_of(draft: Draft) -> series.FleetTable:
    covariate_heading = str(draft.get(("recruitment", "covariate_column")) or "")
    sheet, names = draft.tables[DATAFILE], yearly.index_names(draft)
    return fleet_table(sheet, given_roles(draft), reading_of(draft), names, covariate_heading)


def _named(draft: Draft, table: series.FleetTable, setting: str) -> list[roles.Column]:
    """The columns that the fleets name in this setting."""
    fleets = enumerate(records_of(draft, ("fleets",)))
    named = ((i, str(fleet[setting])) for i, fleet in fleets if fleet.get(setting))
    return [table.column(heading, ("fleets", i, setting)) for i, heading in named]


def _with_catches(draft: Draft) -> series.FleetTable:
    """The datafile, with each catch read as a fleet's would be, to raise any question at once."""
    table = table_of(draft)
    named = (part for c in _named(draft, table, "catch_column") for part in table.split(c))
    groups = [[catch] for catch in dict.fromkeys([*table.catches, *named])]
    fishing = [fleet for fleet in records_of(draft, ("fleets",)) if not fleet.get("survey")]
    takes_all = len(fishing) == 1 and not fishing[0].get("catch_column")
    for columns in [table.catches] if takes_all or not groups else groups:
        table.catch(columns)
    efforts = _named(draft, table, "effort_column")
    table.used.update(column.position for column in (*efforts, *table.having("covariate")))
    if not draft.get(("fleets",)):  # else the fleets say which catches are their own
        refuse_versions(table, table.sectors)
    return table


class _Fleets(yearly.Datafile):
    """The datafile as the catches and efforts of fleets."""

    table: series.FleetTable

    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        self.table = _with_catches(draft)
        self._efforts = _named(draft, self.table, "effort_column")
        second = draft.tables.get(EFFORT_FILE) if draft.get(EFFORT_FILE) else None
        self.indices = self.table.indices((column.heading for column in self._efforts), second)

    @staticmethod
    def catches(draft: Draft) -> tuple[series.FleetTable, Catch]:
        table = _with_catches(draft)
        return table, table.whole

    def catch_figures(self) -> list[Figure]:
        year, catches = self.table.year, self.table.claimed.values()
        tonnes = {" + ".join(c.heading for c in catch.recorded): catch.amount for catch in catches}
        efforts = {column.heading: self.table.amounts(column) for column in self._efforts}
        plots = ("Catch", "Tonnes", tonnes), ("Effort", "Its units", efforts)
        return [yearly_lines(unit, year, lines, name) for name, unit, lines in plots if lines]

    def catch_account(self) -> tuple[list[str], Flags]:
        table, last = self.table, self.draft.get(("fit", "last_year"))
        kept = table.year <= (last if isinstance(last, int) else table.year[-1])
        kept[: max(catch.start for catch in table.claimed.values())] = False
        totals = [c for c in table.claimed if len(c) == 1 and is_total(c[0], table.sectors)]
        catches = [catch for columns, catch in table.claimed.items() if columns not in totals[:1]]
        amounts = np.array([catch.amount for catch in catches])
        known = kept & ~np.isnan(amounts).all(axis=0)
        amount = np.where(known, np.nansum(amounts, axis=0), np.nan)
        sources = tuple(source for catch in catches for source in catch.sources)
        whole = replace(catches[0], amount=amount, sources=sources)
        lines = [series.catch_account("Catch", table.year, whole)]
        if efforts := self._efforts:
            lines.append(f"Fishing follows the effort in {listed(c.heading for c in efforts)}.")
        has_figure = np.any([known, *(table.amounts(c) >= 0 for c in efforts)], axis=0)
        return lines, gaps.span_of(kept & has_figure)

    def notices(self) -> tuple[str, ...]:
        table = self.table
        for columns, catch in () if self._efforts else table.claimed.items():
            if (missing := gaps.span_of(catch.amount >= 0) & np.isnan(catch.amount)).any():
                problem = f"{columns[0].heading} has no figure for {listed(table.year[missing])}"
                raise missing_catch(table, columns, missing, problem)
        return table.all_notices()


TABLES = (
    yearly.datafile_page(_Fleets, ("year", "catch_t", "cpue", "cpue_se"), _ROLES),
    yearly.bubble_page(samples.SAMPLE_TABLES[stock.LENGTHS], "Length samples"),
    yearly.bubble_page(samples.SAMPLE_TABLES[stock.AGES], "Age samples"),
    yearly.bubble_page(samples.SAMPLE_TABLES[stock.AGES_AT_LENGTH], "Ages at length"),
    yearly.effort_page(_Fleets),
    yearly.bubble_page(samples.KEY_TABLE, "Age-length key"),
    *studies.TABLES,
)


def with_fleets(draft: Draft) -> Draft:
    """The draft with a fleet for each of the datafile's catches, if it lists none."""
    parts = [c for c in table_of(draft).catches if c.qualifier and not TOTALS & set(c.qualifier)]
    fleets = [{"name": " ".join(c.qualifier)} for c in parts] or [{"name": "all"}]
    return draft.suggesting(("fleets",), fleets, "One for each of the datafile's catches.")


def _with_indices(draft: Draft, settings: IntegratedSettings, data: IntegratedData) -> Draft:
    fitted = {o.name for _, _, o in data.series() if o.kind == stock.INDEX and o.used.any()}
    for j, index in enumerate(data.history.indices):
        if index.name not in fitted:
            continue
        draft, key = usual.listing(draft, index.name)
        if settings.fleets[data.history.index_fleet[j]].survey:
            draft = draft.suggesting(*usual.of_survey(key, "Its fleet takes no catch."))
        elif "survey" in index.name.lower():
            draft = draft.suggesting(*usual.of_survey(key))
        if draft.get(("fit", "extra_sd")) is None:
            draft = draft.suggesting((*key, "extra_sd"), written(EXTRA_SD), usual.EXTRA_SD_REASON)
        record = index_settings(settings, j, index)
        kind = draft.get((*key, "kind")) or record.kind
        if kind == "fishery" and not record.catchability_increase:
            draft = draft.suggesting(*usual.of_creep())
    return draft


def _has_own_size(settings: IntegratedSettings) -> bool:
    """Whether the parfile says anything of the stock's size, beyond a wide range."""
    sections = (settings.recruitment, *settings.regions)
    sizes = [s.unfished_recruits or s.unfished_spawning_biomass_t for s in sections]
    return any(size and not (size.uniform and size.high > WIDE * size.low) for size in sizes)


def _of_stock(settings: IntegratedSettings, data: IntegratedData) -> Iterator[usual.Assumption]:
    if not _has_own_size(settings):
        yield usual.of_unknown_size()
    if not data.model.has_data:
        return
    year, mortality = data.history.year, biology.mortality_prior(settings.biology).median
    sampled = np.concatenate([region.samples.group[:, stock.YEAR] for region in data.model.regions])
    is_weighted = any(getattr(settings.samples, name) for name in samples.FIXED_WEIGHTS)
    if len(sampled) and not is_weighted:
        why = "Fish that are caught together are alike, and this allows for that (Francis 2011)."
        yield ("samples", "weighting"), "francis", why
    observed = np.concatenate([np.flatnonzero(o.used) for _, _, o in data.series()] + [sampled])
    if (first := int(observed.min()) - math.ceil(DEATHS_BEFORE_DATA / mortality)) > 0:
        why = f"Few earlier recruits lived until the first data, in {year[observed.min()]}."
        yield ("recruitment", "anomaly_years"), [int(year[first]), 9999], why


def suggest(draft: Draft) -> Draft:
    """The draft with the usual assumptions. Raises InputError for what only the user knows."""
    draft = with_fleets(draft)
    settings = checked(IntegratedSettings, draft.values)
    if settings.run.method == "equilibrium":  # it takes fixed parameters, and gives no status
        return draft
    least = LOWEST_WITH_SEX_CHANGE if settings.biology.female_by_age else 0.0
    draft = draft.suggesting(*usual.of_steepness(draft, least))
    draft = usual.assuming(draft, usual.of_any_stock(draft))
    # With anomalies in every year a long history may be over the size limit, so it is read without.
    steady = draft.with_value(("recruitment", "sd"), 0)
    data = prepare(checked(IntegratedSettings, steady.values), draft.tables)[0]
    return usual.assuming(_with_indices(draft, settings, data), _of_stock(settings, data))


def from_stock_synthesis(text: str) -> Conversion:
    file = Converter(text)
    data = file.data
    measured = file.add_samples(tables.LENGTHS, pooled=False)
    aged = file.add_samples(tables.AGES, pooled=False)
    aged += file.add_samples(tables.AGES_AT_LENGTH, pooled=False)
    observed = {i.fleet for i in file.indices} | {data.fleets[s.fleet] for s in measured + aged}
    surveys = observed - {catch.fleet for catch in file.catches}
    fleets: list[Values] = [{"name": c.fleet.name, "catch_column": c.heading} for c in file.catches]
    fleets += [{"name": fleet.name, "survey": True} for fleet in data.fleets if fleet in surveys]
    indices = [
        index_record(i) | {"fleet": i.fleet.name} | ({} if i.all_year else {"timing": i.timing})
        for i in file.indices
    ]
    file.settings["biology", "max_age"] = min(max(data.oldest_age, 2), MAX_AGES)
    for name, by_age in tables.usual_ageing(data, aged).items():
        file.settings["samples", f"ageing_{name}_by_age"] = by_age
        file.omissions.other_than[name] = f", other than samples.ageing_{name}_by_age"
    if aged and data.age_bins[0] > 0:
        file.settings["samples", "pool_younger"] = True
        file.settings["samples", "ages"] = [int(age) for age in data.age_bins[[0, -1]]]
    return file.conversion({("fleets",): fleets, INDICES: indices})


SPEC = ModelSpec(
    name="integrated",
    settings=IntegratedSettings,
    methods=METHODS,
    tables=TABLES,
    prepare=prepare,
    run=run,
    labels=outputs.LABELS,
    status_line=wording.status_line,
    pages=(
        Page("Status", pages.live_page, live=True),
        result_page("Fit", pages.fit_page, "Run MCMC or the best fit, to see how the model fits."),
        samples_page(pages.composition_fits),
        Page("Yield", pages.yield_page),
        estimates_page("Estimates", outputs.LABELS, table_first=True),
    ),
    kernel_loaders=(load_kernels, load_gradient_kernels, load_diagnostics),
    caveat=caveat,
    suggest=suggest,
    begin=with_fleets,
    implied_chance=advice.implied_chance,
    presentation=pages.PRESENTATION,
    from_stock_synthesis=from_stock_synthesis,
    advice=advice.ADVICE,
    writeup=pages.writeup,
    assumptions=(
        "Each region is a closed stock, which starts unfished or in balance with an earlier rate.",
        "Catches are known without error, but for those of a fleet that is driven by effort.",
        "Samples are of the kept catch, and ages are read with only the bias and error set.",
        "Fishing does not change the spread of lengths at an age.",
        *ASSUMPTIONS,
    ),
)
