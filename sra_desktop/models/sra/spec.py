"""The SRA as the window and the command line see it: its tables, and its spec."""

import numpy as np

from sra_desktop.assessment.pages import result_page
from sra_desktop.core.inputs import DATAFILE, Draft
from sra_desktop.core.spec import Conversion, Drawing, Method, ModelSpec, Page, TableSpec
from sra_desktop.datafile import series
from sra_desktop.datafile.catches import Catch, read_catch
from sra_desktop.datafile.indices import for_joined_table, read_indices
from sra_desktop.datafile.roles import CATCHES, ERRORS, ROLES
from sra_desktop.datafile.stock_synthesis.parser import Sample
from sra_desktop.datafile.stock_synthesis.tables import AGES, AGES_AT_LENGTH, LENGTHS
from sra_desktop.datafile.yearly import YearlyTable
from sra_desktop.engine.arrays import Flags
from sra_desktop.engine.inference.sample import load_diagnostics
from sra_desktop.engine.sra import methods
from sra_desktop.models import studies
from sra_desktop.models.sra import advice, history, inputs, outputs, pages, previews, wording
from sra_desktop.models.sra.handoff import TO_INTEGRATED
from sra_desktop.models.sra.run import run
from sra_desktop.models.sra.settings import SraSettings
from sra_desktop.models.tables import given_roles, reading_of, yearly_lines
from sra_desktop.models.yearly import tables as yearly
from sra_desktop.models.yearly.pages import estimates_page
from sra_desktop.models.yearly.settings import INDICES
from sra_desktop.models.yearly.tables import Converter, index_names, index_record
from sra_desktop.models.yearly.verdict import ASSUMPTIONS, caveat
from sra_desktop.plots.figure import Bars, Figure, axis_from_zero, floats, year_axis
from sra_desktop.util.formatting import listed

INDEX_COLUMNS = (series.KEY,)
METHODS = (
    Method("auto", "Automatic", "SIR while that is the quicker way, and otherwise MCMC."),
    Method("priors", "Run priors", "Draw from the priors and drop the crashes. Fits no data."),
    Method("sir", "Posterior (SIR)", "Weight the trials that live by how well they fit the data."),
    Method("mcmc", "MCMC", "Markov chains: slower to start, but sure on a depleted stock."),
    Method("deterministic", "Deterministic", "The one best fit, with steady recruitment."),
)
ONE_STOCK = "The catches are known without error, and come from one closed stock."


class _Series(yearly.Datafile):
    """The datafile as one series of catches, with the indices of any further tables."""

    def __init__(self, draft: Draft) -> None:
        super().__init__(draft)
        named = (key for key in history.JOINED if draft.get(key) and key in draft.tables)
        tables = {key: draft.tables[key] for key in (DATAFILE, *named)}
        roles = given_roles(draft), given_roles(draft, INDEX_COLUMNS)
        self.series = history.joined_series(tables, *roles, reading_of(draft), index_names(draft))
        self.table = self.series.table
        self.indices = self.series.indices

    @staticmethod
    def catches(draft: Draft) -> tuple[YearlyTable, Catch]:
        sheet, roles = draft.tables[DATAFILE], given_roles(draft)
        table = YearlyTable(sheet, roles, reading_of(draft), index_names(draft), whole_years=True)
        return table, read_catch(table, table.having(*CATCHES))

    def catch_figures(self) -> list[Figure]:
        year, known = floats(self.series.year), ~np.isnan(self.series.catch_t)
        bars = Bars(year[known], self.series.catch_t[known], "catch", "Catch")
        y = axis_from_zero("Fish" if self.series.catch.in_numbers else "Tonnes", [bars.y])
        return [Figure("Catch", year_axis(year), y, (bars,), link="year")]

    def catch_account(self) -> tuple[list[str], Flags]:
        catch = series.catch_account("Catch", self.series.year, self.series.catch)
        return [catch] if self.indices else [catch, "There is no index."], self.series.fished

    def notices(self) -> tuple[str, ...]:
        gaps = self.series.fished & np.isnan(self.series.catch_t)
        if gaps.any() and not self.draft.get(("fit", "flat_harvest_years")):
            raise self.series.gap_question(gaps)
        return self.series.notices


def _index_roles(draft: Draft) -> dict[str, str]:
    roles = given_roles(draft, INDEX_COLUMNS)
    columns = series.index_columns(draft.tables[history.INDEX_FILE], roles, index_names(draft))
    return yearly.shown_roles(columns)


def draw_indices(draft: Draft) -> Drawing:
    sheet, roles = draft.tables[history.INDEX_FILE], given_roles(draft, INDEX_COLUMNS)
    table = series.index_table(sheet, roles, reading_of(draft), index_names(draft))
    observed = [index for index in read_indices(table) if (index.value > 0).any()]
    shares = {index.name: index.value / np.nanmean(index.value) for index in observed}
    return yearly_lines("Share of its mean", table.year, shares)


def draw_errors(draft: Draft) -> Drawing:
    sheet = draft.tables[history.ERROR_FILE]
    table = YearlyTable(sheet, None, for_joined_table(reading_of(draft), sheet))
    free = [c for c in table.columns if c.heading and c.position not in table.used]
    return yearly_lines("SE", table.year, {c.heading: table.amounts(c, 0) for c in free})


TABLES = (
    yearly.datafile_page(_Series, ("year", "catch", "cpue", "se"), ROLES),
    yearly.bubble_page(yearly.AGE_TABLE, "Age samples"),
    yearly.bubble_page(yearly.LENGTH_TABLE, "Length samples"),
    TableSpec(
        history.INDEX_FILE,
        "Further indices",
        ("year", "index_a"),
        draw_indices,
        roles=_index_roles,
        role_names={r: ROLES[r] for r in ("unused", "year", "index", "recruit_index", *ERRORS)},
        account=lambda _: (),
        used=lambda draft: _Series(draft).series.joined[0].in_use,
        roles_key=INDEX_COLUMNS,
    ),
    TableSpec(
        history.ERROR_FILE,
        "Their errors",
        ("year", "index_a"),
        draw_errors,
        account=lambda _: (),
        used=lambda draft: _Series(draft).series.joined[1].in_use,
    ),
    yearly.effort_page(_Series),
    *studies.TABLES,
)


def from_stock_synthesis(text: str) -> Conversion:
    file = Converter(text)
    indices = [index_record(index) | {"timing": index.timing} for index in file.indices]
    if surveys := [index["column"] for index in indices if index["kind"] == "survey"]:
        file.omissions.remarks.append(
            f"The file lists {listed(surveys, 12)} among its surveys. Under [[indices]], change "
            "the kind of any that is a fishery's catch rate."
        )
    landing = [catch.fleet for catch in file.catches]

    def not_landed(sample: Sample) -> str:
        return "" if file.data.fleets[sample.fleet] in landing else "that are not of the catch"

    lengths, ages = (file.add_samples(kind, True, not_landed) for kind in (LENGTHS, AGES))
    file.add_samples(AGES_AT_LENGTH, True, lambda _: "for the integrated model alone")
    if lengths or ages:  # one vulnerability stands for every fleet, so it cannot fit them closely
        file.settings |= {key: limit for key, limit, _ in inputs.SAMPLE_LIMITS}
    if ages and file.data.age_bins[0] > 1:
        file.settings["samples", "min_age"] = int(file.data.age_bins[0])
    return file.conversion({INDICES: indices})


SPEC = ModelSpec(
    name="sra",
    settings=SraSettings,
    methods=METHODS,
    tables=TABLES,
    prepare=inputs.prepare,
    run=run,
    labels=outputs.LABELS,
    status_line=wording.status_line,
    pages=(
        Page("Status", pages.live_page, live=True),
        result_page("Fit", pages.fit_page, "Press Run to see how well the model fits the data."),
        estimates_page("Priors and posteriors", outputs.LABELS, False, own=pages.leading_figures),
    ),
    kernel_loaders=(
        methods.load_projection_kernel,
        methods.load_steered_kernels,
        load_diagnostics,
        methods.load_loop_kernels,
        methods.load_density_kernel,
    ),
    caveat=caveat,
    suggest=inputs.suggest,
    implied_chance=outputs.implied_chance,
    matches_inputs=outputs.took_its_catches,
    previews=previews.PREVIEWS,
    explorer=previews.EXPLORER,
    presentation=pages.PRESENTATION,
    handoffs=(TO_INTEGRATED,),
    from_stock_synthesis=from_stock_synthesis,
    advice=advice.ADVICE,
    writeup=pages.writeup,
    assumptions=(ONE_STOCK, *ASSUMPTIONS),
)
