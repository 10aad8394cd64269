from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.patches import StepPatch
from reported_plans import HIDDEN, LONG
from small_studies import genset, study_of

import hybridgrid
from hybridgrid import InputError, plots
from hybridgrid.report.style import colours_of, plain

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")

OF_A_PLAN = [
    name
    for name in plots.__all__
    if getattr(plots, name).__module__.split(".")[2] in ("plan", "fits")
    and name not in ("sampled_against_measured", "store_levels")
]


@pytest.mark.parametrize("name", OF_A_PLAN)
def test_a_figure_draws_on_the_users_axes_and_leaves_their_settings(full_plan, name):
    with matplotlib.rc_context({"font.size": 17}):
        figure, ax = pyplot.subplots()
        before = dict(matplotlib.rcParams)
        drawn = getattr(plots, name)(full_plan, ax=ax)
        if name in ("lost_load", "worth_of_energy", "stored_energy_value"):  # in panels
            ax = drawn = drawn[-1]
        assert drawn is ax and ax.figure is figure
        assert dict(matplotlib.rcParams) == before
    assert pyplot.get_fignums() == [figure.number]
    assert ax.has_data()
    assert "(" in ax.get_xlabel() + ax.get_ylabel() + figure.axes[-1].get_ylabel()  # a unit


def test_names_are_not_read_as_maths_when_drawn_later(full_plan):
    ax = plots.cash_flow(full_plan)
    ax.figure.canvas.draw()
    assert plain(HIDDEN) in [text.get_text() for text in ax.get_legend().get_texts()]


def test_panels_go_on_several_axes_or_divide_one(full_plan):
    grid = pyplot.subplots(2, 3)[1]
    assert plots.sampled_against_measured(full_plan, grid) == list(grid.ravel())
    assert len(plots.sampled_against_measured(full_plan, pyplot.subplots()[1])) == 6
    with pytest.raises(InputError, match="6 panels"):
        plots.sampled_against_measured(full_plan, grid[0])


def test_bars_add_up_to_the_results_own_figures(full_plan):
    ax = plots.cost_by_component(full_plan)
    assert "billion" in ax.get_xlabel()
    assert 1e9 * sum(bar.get_width() for bar in ax.patches) == pytest.approx(full_plan.npc)
    ax = plots.energy_by_quarter(full_plan)
    assert "MWh" in ax.get_ylabel()
    drawn = {bars.get_label(): 1e3 * sum(bars.datavalues) for bars in ax.containers}
    assert drawn[plain(LONG)] == pytest.approx(full_plan.energy_kwh[LONG])
    assert drawn["Grid import"] == pytest.approx(full_plan.balance_kwh["grid_import"])


def test_the_battery_map_puts_each_hour_in_its_place(full_plan):
    image = plots.battery_charge(full_plan).images[0].get_array()
    soc = full_plan.hourly["soc"].to_numpy()[0]
    assert image.shape == (24, 365)
    np.testing.assert_allclose(image[7], 100 * soc[7::24], atol=1e-9)


def test_fits_hold_the_same_share_of_hours_as_their_histograms(full_plan):
    winter = full_plan.weather.sel(time=full_plan.weather["time.month"].isin([12, 1, 2]))
    moving = 100 * float((winter["wind_speed"] > 0).mean())
    ax = plots.weibull_fits(full_plan)
    histogram = next(patch for patch in ax.patches if isinstance(patch, StepPatch))
    speeds, shares = ax.lines[0].get_data()
    assert histogram.get_data().values.sum() == pytest.approx(moving, abs=0.5)
    assert shares.sum() * np.diff(speeds)[0] == pytest.approx(moving, abs=0.5)
    assert plots.beta_fits(full_plan, hour=12).lines[0].get_ydata().sum() == pytest.approx(100)


def test_fits_are_drawn_from_an_assessment_too():
    assessment = hybridgrid.assess("sample:greensboro")
    assert len(plots.weibull_fits(assessment).lines) == len(plots.beta_fits(assessment).lines) == 4


def test_the_worst_week_holds_the_shortfall():
    load = np.full(24 * 40, 5.0)
    load[24 * 20 + 18] = 50  # on 21 January
    result = hybridgrid.simulate(study_of(load, generator=[genset()]), {"diesel": 1})
    days = [label.get_text() for label in plots.worst_week(result).get_xticklabels()]
    assert days == [f"{day} Jan" for day in range(18, 25)]


def test_nothing_to_show_is_an_error_and_no_empty_figure(full_plan):
    with pytest.raises(InputError, match="risk_years"):
        plots.risk(replace(full_plan, risk=None))
    with pytest.raises(InputError, match="Did you mean 'fuel_l'"):
        plots.risk(full_plan, quantity="fuel")
    with pytest.raises(InputError, match="dark"):
        plots.beta_fits(full_plan, hour=1)
    with pytest.raises(InputError, match="0 to 23"):
        plots.weibull_fits(full_plan, hour=24)
    assert not pyplot.get_fignums()


def test_items_of_one_technology_differ_in_shade():
    colours = colours_of({"a": "wind", "b": "wind", "c": "wind", "d": "solar"})
    assert len(set(colours.values())) == 4
    assert colours["a"] == colours_of({"other": "wind"})["other"]
