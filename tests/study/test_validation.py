import pytest

import hybridgrid
from hybridgrid import InputError


@pytest.fixture
def starter(tmp_path, run_command):
    run_command("init", tmp_path)
    return tmp_path / "study.toml"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "capex_per_unit = 14000",
            "capex_per_unti = 14000",
            ["solar.pv.capex_per_unti", "'capex_per_unit'"],
        ),
        ("[economics]", "[economy]", ["economy", "'economics'"]),
        (
            "fuel_price_per_l = 1.5",
            "fuel_price_per_l = 1.5\ncapex_per_unit = -1",
            ["generator.diesel.capex_per_unit", "at least 0"],
        ),
        ("cut_in_ms = 3.5", "cut_in_ms = 13", ["wind.turbine", "below rated_ms"]),
        ('"sample:sand-point"', '"absent.csv"', ["absent.csv"]),
        (
            'name = "pv"',
            'name = "pv"\nmin_units = 5\nmax_units = 2',
            ["min_units (5)", "raise max_units"],
        ),
        ("discount_rate = 0.06", "discount_rate = 6", ["economics.discount_rate", "0.06"]),
        ("discount_rate = 0.06", "discount_rate = 0,06", ["line", "decimal point"]),
        ("unit_kwh = 50", "unit_kwh = nan", ["battery.battery.unit_kwh", "finite"]),
        ("unit_kwh = 50", "unit_kwh = true", ["not true or false"]),
        ("unit_kwh = 50", "", ["unit_kwh", "is missing"]),
        ("[[battery]]", "[battery]", ["[[battery]]"]),
        ('name = "pv"', 'name = "diesel"', ["named 'diesel'"]),
        ("cut_in_ms = 3.5", 'cut_in_ms = 3.5\nmodel = "sd6"', ["no effect"]),
        ("# [grid]", "[grid]\nimport_price_per_kwh = [1, 2]", ["grid.import_price_per_kwh", "24"]),
        (
            "# [targets]",
            "[targets]\nmax_capital_cost = 9\nmax_unserved_fraction = 0",
            ["best that can"],
        ),
    ],
)
def test_bad_input_exits_2_with_the_file_the_place_and_the_fix(
    starter, run_command, old, new, words
):
    starter.write_text(starter.read_text().replace(old, new))
    outcome = run_command("plan", starter, "--json")
    assert (outcome.code, outcome.stdout) == (2, "")
    for word in ["study.toml", *words]:
        assert word in outcome.stderr


def test_python_objects_are_validated_alike():
    with pytest.raises(InputError, match="Did you mean 'hub_height_m'"):
        hybridgrid.Wind(model="sd6", hub_hight_m=20)
    study = hybridgrid.Study(
        generator=[hybridgrid.Generator(model="diesel-10kw", fuel_price_per_l=1)]
    )
    assert study.generator[0].name == "diesel-10kw"


def test_changing_a_model_changes_its_figures_but_keeps_the_users():
    wind = {"name": "t.1", "model": "sd6", "hub_height_m": 55}
    study = hybridgrid.Study(site={"weather": "sample:miami"}, wind=[wind])
    changed = study.with_changes({"wind.t.1.model": "vestas-v47"}).wind[0]
    assert (changed.unit_kw, changed.hub_height_m) == (660, 55)
    with pytest.raises(InputError, match=r"Did you mean 't\.1'"):
        study.with_changes({"wind.t1.losses": 0.1})


def test_init_never_overwrites(starter, run_command):
    starter.write_text("mine")
    assert run_command("init", starter).code == 2
    assert starter.read_text() == "mine"
