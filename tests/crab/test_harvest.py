import numpy as np
import pytest
from typer.testing import CliRunner

import sra_desktop
from sra_desktop import InputError
from sra_desktop.cli.commands import app
from sra_desktop.datafile.frame import sheet_of_bytes
from sra_desktop.models.saved_run import open_run, save_run
from tests.crab.support import limits, monthly, run_crabs
from tests.support import ROOT, path

PRACTICE = ROOT / "parfiles/nt_practice"
LOGBOOK = monthly(2000, 4, yield_kg=1000, effort=0.1)


def test_numbers_by_hand():
    market = monthly(2001, 1, width_female_cm=15, width_male_cm=16, share_female=0.25)
    result = run_crabs("harvest", LOGBOOK, market=market)
    # 0.0002 x 150^2.979 = 607.58 g, and 0.000008 x 160^3.655 = 910.23 g.
    crabs = 1000 / (0.25 * 0.60758 + 0.75 * 0.91023)
    assert path(result, "harvest_female") == pytest.approx(np.full(48, 0.25 * crabs), rel=1e-4)
    assert path(result, "harvest_male") == pytest.approx(np.full(48, 0.75 * crabs), rel=1e-4)


def test_gaps_get_year_plus_month_effects_split_at_a_change_of_legal_size():
    month, year = np.tile(np.arange(12), 3), np.repeat([0, 1, 2], 12)
    true = (
        15 + 0.2 * year + 0.05 * month + 1.0 * (np.arange(36) >= 16)
    )  # the size rises in May 2002
    seen = np.where(np.isin(np.arange(36), [2, 20, 29]), np.nan, true)
    market = monthly(
        2001, 3, width_female_cm=seen, width_male_cm=15, share_female=month / 20 + year / 10
    )
    sizes = {"legal_size.female": limits(("1980-01", 13), ("2002-05", 14))}
    result = run_crabs("harvest", LOGBOOK, sizes, market)
    assert path(result, "width_female_cm") == pytest.approx(np.append(true[:12], true), abs=1e-5)
    assert path(result, "share_female")[:12] == pytest.approx(np.arange(12) / 20 + 0.1)
    assert result.tables["reconstructed_harvest"].rows[14][5] == ""  # observed, not smoothed


def test_single_crabs_give_the_same_as_their_monthly_means():
    crabs = b"year,month,sex,width_cm\n2001,Mar,F,14\n2001,3,female,16\n"
    crabs += b"2001,3,M,12.5\n2001,3,m,17.5\n2001,3,M,\n"
    means = b"year,month,width_female_cm,width_male_cm,share_female\n2001,3,15,15,0.4\n"
    one, other = (
        run_crabs("harvest", LOGBOOK, market=sheet_of_bytes(text, "")) for text in (crabs, means)
    )
    assert one.tables == other.tables
    assert "interpolated" in one.warnings[0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2001,3,F,150", "row 2: a width is over 40 cm, so it looks to be in mm"),
        ("2001,3,F,15\n2001,3,X,15", "row 3: a crab's sex is not F or M"),
        ("2001,13,F,15", "row 2: '13' is not a month"),
        (
            "2001,3,F,12\n2001,3,M,15",
            "row 2: the females' mean width, 12 cm, is below the legal size",
        ),
        ("2001,3,F,15", "no male width"),
    ],
)
def test_bad_samples_are_refused_by_row(rows, message):
    with pytest.raises(InputError, match=message):
        run_crabs(
            "harvest",
            LOGBOOK,
            market=sheet_of_bytes(f"year,month,sex,width_cm\n{rows}".encode(), "m.csv"),
        )


@pytest.mark.slow
def test_the_practice_assessments_read_what_the_reconstruction_writes(tmp_path):
    arguments = ["run", str(PRACTICE / "mud_crab_1_harvest.par"), "--out", str(tmp_path / "new")]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    written = (tmp_path / "new/reconstructed_harvest.csv").read_bytes()
    assert written == (PRACTICE / "mud_crab_reconstructed.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("parfile", sorted(PRACTICE.glob("mud_crab*.par")), ids=lambda p: p.stem)
def test_each_practice_step_runs_and_its_run_reopens(parfile, tmp_path):
    result = sra_desktop.run(parfile)
    assert result.converged
    assert result.summary.startswith("Practice data")
    save_run(result, tmp_path / "a.srarun")
    again = open_run(tmp_path / "a.srarun")
    assert (again.to_dict(), again.tables) == (result.to_dict(), result.tables)


def test_a_count_weights_its_crabs():
    crabs = b"year,month,sex,width_cm,count\n2001,3,M,15,3\n2001,3,M,19,1\n2001,3,F,15,1\n"
    result = run_crabs("harvest", LOGBOOK, market=sheet_of_bytes(crabs, ""))
    assert (path(result, "width_male_cm")[0], path(result, "share_female")[0]) == pytest.approx(
        (16, 0.2)
    )
