import numpy as np

import sra_desktop
from sra_desktop.core.inputs import Draft
from sra_desktop.models.dispatch import changed, check
from tests.support import sheet


def limits(*pairs):
    return [{"from": start, "cm": cm} for start, cm in pairs]


SIZES = {f"legal_size.{sex}": limits(("1980-01", 13)) for sex in ("female", "male")}


def crab_inputs(model, table, settings=None, market=None):
    top = {"format": 1, "model": f"crab-{model}", "datafile": "stock.csv"}
    draft = changed(Draft({}), top | SIZES | (settings or {})).with_table(("datafile",), table)
    if market:
        key = ("samples", "market_file")
        draft = draft.with_value(key, "market.csv").with_table(key, market)
    return check(draft)


def run_crabs(*arguments, **named):
    return sra_desktop.run(crab_inputs(*arguments, **named))


def monthly(first_year, years, **columns):
    step = np.arange(12 * first_year, 12 * (first_year + years))
    return sheet(
        year=step // 12,
        month=step % 12 + 1,
        **{name: np.broadcast_to(values, len(step)) for name, values in columns.items()},
    )
