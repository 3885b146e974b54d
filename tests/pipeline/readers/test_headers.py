"""The names in a header decide which column is what."""

import itertools

import numpy as np
import optuna
import pytest

from mmolab.engine import InputError, Problem
from mmolab.pipeline.readers.solution_table import read_table
from mmolab.pipeline.readers.solutions import evaluated, read_designs
from mmolab.pipeline.readers.tables import read_map, read_results


def with_variables(*names, **options):
    return Problem(lambda X: X[:, :2] ** 2, [0] * len(names), 9, 2, variables=names, **options)


BEAM = with_variables("width", "height", objectives=["area", "sag"])


@pytest.mark.parametrize(
    "content",
    [
        "height (mm),width (mm)\n2,7",
        "height_mm,width_mm\n2,7",
        "Height [mm];WIDTH [mm]\n2;7",
        "height / mm,width in mm\n2,7",
        "height（mm）,width\n2,7",
        "# height (mm) width (mm)\n2 7",
        "id,height (mm),width (mm),width_max,remark\n1,2,7,9,good",
        "params_height,params_width\n2,7",
        "PARAMS_HEIGHT,PARAMS_WIDTH,STATE\n2,7,COMPLETE\n1,1,FAIL",
        "Height,Width\nHEIGHT,WIDTH\n2,7",
        "sag (mm),area (mm²),height (mm),width (mm)\n4,49,2,7",
        "a,b\n7,2",
        "beam width,beam height\n7,2",
        "w,h\n7,2",
    ],
)
def test_titles_that_stand_for_the_names(text, caplog, content):
    assert read_designs(text(content), BEAM).tolist() == [[7, 2]]
    assert "as the variables width, height" in caplog.text


@pytest.mark.parametrize(
    "names",
    [("d", "D", "N"), ("p_in", "p_out", "p"), ("t_s", "t_m", "wall t"), ("x1", "x2", "f3")],
)
@pytest.mark.parametrize("form", ["{}", "{} (mm)", "{} [N/m]", "{}_kg", "params_{}"])
def test_similar_names_in_any_order(text, names, form):
    problem = with_variables(*names)
    for order in itertools.permutations(range(3)):
        header = ",".join(form.format(names[k]) for k in order)
        path = text(f"{header}\n{','.join(str(k + 2) for k in order)}")
        assert read_designs(path, problem).tolist() == [[2, 3, 4]]


@pytest.mark.parametrize(
    "content",
    [
        "beam height,beam width\n2,7",
        "BeamHeight,b\n2,7",
        "heigth,widht\n2,7",
        "h,w\n2,7",
        "p2,p1\n2,7",
        "height (mm),height (in)\n2,7",
        "height,b\nmm,mm\n2,7",
        "# beam-height and beam-width of run 1\n2 7",
        "a,b,max sag,total area\n7,2,4,49",
        "obj1,obj2,a,b\n4,4,2,2",
    ],
)
def test_position_never_wins_against_the_names(text, content):
    with pytest.raises(InputError, match=r"line 1: the header .* does not fit.*\(width, height\)"):
        read_designs(text(content), BEAM)


def test_numbered_titles_must_count_through_and_leave_other_names_their_columns(text):
    with pytest.raises(InputError, match="does not fit"):
        read_designs(text("x2,x3\n1,2"), with_variables("x1", "x2"))
    with pytest.raises(InputError, match="x1 stands in the place of length"):
        read_designs(text("x1,x2\n1,2"), with_variables("length", "x1"))
    table = read_table(text("f2,f1\n1,2"), with_variables("f1", "f2", objectives=["a", "b"]))
    assert (table.X.tolist(), table.F.size) == ([[2, 1]], 0)


def test_a_unit_in_the_problems_name_must_be_the_files(text):
    problem = with_variables("width (mm)", "height_mm")
    for header in "height,width", "height [mm],width_mm":
        assert read_designs(text(f"{header}\n2,7"), problem).tolist() == [[7, 2]]
    with pytest.raises(InputError, match=r"width \(m\) is in another unit than width \(mm\)"):
        read_designs(text("width (m),height (m)\n7,2"), problem)


def test_another_layout_is_refused_with_its_columns_and_the_plain_one(text):
    with pytest.raises(InputError) as error:
        read_designs(text("trial,config/w,config/h\n1,7,2"), BEAM)
    assert "with the columns trial, config/w, config/h" in str(error.value)
    assert "(width, height), alone or followed by its 2 objectives (area, sag)" in str(error.value)


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("metric_names", [None, ["value", "datetime_start"]])
def test_optunas_trials(tmp_path, caplog, metric_names):
    """Its own columns have the names of this problem's variables and objectives."""
    problem = with_variables("number", "duration", objectives=["value", "datetime_start"])
    study = optuna.create_study(directions=["minimize"] * 2)
    if metric_names:
        study.set_metric_names(metric_names)
    X = []
    for _ in range(3):
        trial = study.ask()
        X.append([trial.suggest_float(name, 0, 9) for name in problem.variables])
        study.tell(trial, np.square(X[-1]).tolist())
    for state in optuna.trial.TrialState.FAIL, optuna.trial.TrialState.PRUNED:
        (trial := study.ask()).suggest_float("number", 0, 9)
        study.tell(trial, state=state)
    study.ask()
    study.trials_dataframe().to_csv(path := tmp_path / "trials.csv")
    table = read_table(path, problem)
    assert (table.X.tolist(), table.F.tolist()) == (X, np.square(X).tolist())
    assert evaluated(table, problem)[2].all()
    assert "not COMPLETE: line 5, 6, 7" in caplog.text


@pytest.mark.parametrize("labels", [[True, False], ["true", "false"], ["TRUE", "FALSE"]])
def test_a_spreadsheets_truth_values(text, book, labels):
    problem = Problem(np.square, [0, 0], [1, 9], 2, choices={"x1": labels})
    rows = [[True, 2], [False, 3]]
    for content in "x1,x2\nTRUE,2\nFALSE,3", "TRUE,2\nFALSE,3":
        for path in text(content), book(designs=rows):
            assert read_designs(path, problem).tolist() == [[0, 2], [1, 3]]
    with pytest.raises(InputError, match="x1 is 1, which may be a position or a truth value"):
        read_designs(text("x1,x2\n1,2"), problem)


def test_a_setting_that_a_spreadsheet_saved(text):
    table = read_results(text("algorithm,algorithm.elitist,problem,seed,igd\na,TRUE,p,1,0.5"))
    assert table["algorithm.elitist"].tolist() == ["True"]


def test_a_map_with_units(text):
    rows = "\nschool,1,20\nschool,5,60\nshop,3,40\nshop,4,10"
    plain = read_map(text("kind,y,x" + rows))
    with_units = read_map(text("kind,Northing (km),x [km]" + rows))
    np.testing.assert_array_equal(with_units.evaluate([[30, 2]]), plain.evaluate([[30, 2]]))
    with pytest.raises(InputError, match="differ in their units"):
        read_map(text("kind,y (m),x (km)" + rows))
