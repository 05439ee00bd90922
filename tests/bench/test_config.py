import pytest

from dctc_bench.config import Source
from dctc_bench.runs import expand
from dctc_bench.shipped import find_config, shipped_configs
from dctc_pre import InputError

CONFIG = """# Größen
cases: [case9, case14]
problems: [theta, {name: maxkcut, k: 4}]
formulations: [ctc, dual-ctc]
solvers: reference
options:
  - tol: 1e-6
  - {equalities: soc}
"""


def runs_of(path):
    source = Source(path)
    return expand(source, source.config())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sweep.yaml"


def test_a_config_is_multiplied_out(path):
    path.write_text(CONFIG)
    runs = runs_of(path)
    assert len({run.key for run in runs}) == len(runs) == 16
    assert [run.options for run in runs[:2]] == [{"tol": 1e-6}, {"equalities": "soc"}]
    assert (runs[-1].case, runs[-1].k, runs[-1].formulation) == ("case14", 4, "dual-ctc")


@pytest.mark.parametrize(
    "data",
    [
        CONFIG.replace("\n", "\r\n").encode("utf-8-sig"),
        CONFIG.encode("utf-16"),
        CONFIG.encode("cp1252"),
        CONFIG.replace("  -", "\t-").encode(),
        CONFIG.replace("1e-6", "1.0D-06").encode(),
    ],
    ids=["Notepad", "UTF-16", "code page", "tabs", "Fortran"],
)
def test_configs_as_people_save_them(data, path):
    path.write_text(CONFIG)
    clean = runs_of(path)
    path.write_bytes(data)
    assert runs_of(path) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "formulations",
            "formulation",
            "line 4: unknown key formulation; did you mean formulations",
        ),
        ("case14", "case15", "line 2: unknown case 'case15'"),
        ("dual-ctc", "dual", "line 4: unknown formulation 'dual'"),
        ("reference", "sedumi", "line 5: unknown solver"),
        ("1e-6", "tight", "line 7: options.tol: input should be a valid number"),
        ("name: maxkcut", "name: opf", "line 3: k belongs to maxkcut"),
        ("solvers: reference", "cases: []", "line 5: the key cases stands twice"),
        ("solvers: reference", "version: 3", "line 5: version"),
        ("case14]", "case14", "line 3: not valid YAML"),
        (CONFIG, "", "line 1: a config is a table"),
    ],
)
def test_a_bad_config_is_refused_with_its_line(old, new, message, path):
    path.write_text(CONFIG.replace(old, new))
    with pytest.raises(InputError, match=f"sweep.yaml, {message}"):
        runs_of(path)


def test_what_yaml_would_take_for_a_date_or_another_number_stays_as_it_is_meant(path):
    path.write_text(
        "title: 2024-05-01\ncases: [007, 1:30]\nsolvers: {name: scs, options: {a: no, b: .5e3}}"
    )
    config = Source(path).config()
    assert (config.title, config.cases) == ("2024-05-01", ["007", "1:30"])
    assert config.solvers[0].options == {"a": False, "b": 500.0}


def test_a_value_in_a_legacy_code_page_is_not_guessed_at(path):
    path.write_bytes((CONFIG + "title: Größen").encode("cp1252"))
    with pytest.raises(InputError, match="line 9: a value is not valid UTF-8"):
        runs_of(path)


@pytest.mark.parametrize("name", shipped_configs())
def test_a_shipped_config_is_valid_and_can_be_copied(name, command, tmp_path):
    assert name in command("dctc-bench configs").stdout
    assert [command("dctc-bench copy", name).returncode for _ in range(2)] == [0, 2]
    assert runs_of(tmp_path / f"{name}.yaml") == runs_of(find_config(name)) != []


@pytest.mark.parametrize(
    ("head", "solver"), [("", "reference"), ("version: 1", "reference"), ("version: 2", "auto")]
)
def test_a_config_without_a_solver_keeps_the_meaning_of_its_version(head, solver, tmp_path):
    (path := tmp_path / "config.yaml").write_text(
        f"{head}\nproblems: star\nsweeps: [{{cases: 9}}]\n"
    )
    source = Source(path)
    assert [run.solver for run in expand(source, source.config())] == [solver]
