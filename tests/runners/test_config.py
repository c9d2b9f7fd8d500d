"""From a command line to runs: their ids, a user's own files, and bad input."""

import math
import re
import shutil

import pytest
import yaml

import runners
from bdam.model.documents import instance_document, write_document
from bdam.model.grids import grid
from runners import sweep
from runners.planning.config import experiments, load_config
from runners.planning.jobs import expand
from runners.planning.multirun import load_configs
from runners.report.text import summary
from runners.study.sections import findings
from runners.sweep import main
from tests.runners.sweeping import arguments, study, write_study
from tests.study.records import recorded

ANCHOR = {"anchor": {"method": "anchor"}}


@pytest.fixture
def networks(tmp_path):
    (tmp_path / "nets").mkdir()
    for seed in (1, 2):
        write_document(tmp_path / "nets" / f"{seed}.json", instance_document(grid(3, 3, seed=seed)))
    return tmp_path / "nets"


@pytest.mark.parametrize("name", experiments())
def test_each_experiment_has_a_dry_run_that_writes_nothing(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([f"+experiment={name}", "dry_run=true", "ray.cores=20"]) == 0
    assert "Worst-case wall time on one node of 20 cores" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


def test_one_override_adds_cbc_to_the_frontier(capsys):
    assert main(["+experiment=frontier", "dry_run=true", "add_engine=cbc", "time_limit=900"]) == 0
    said = capsys.readouterr().out
    assert "12 solo and 0 shared" in said and "3.0 h" in said


def test_one_override_moves_an_experiment_to_the_fitted_family(tmp_path):
    write_study(tmp_path, ANCHOR, {"own": {"fitted": "1-18"}})
    planned = expand(load_config(["+experiment=comparison", "family=fitted", "seeds=1"])).planned["comparison"]
    assert {entry["instance_id"] for entry in planned} == {job.problem.id for job in study(tmp_path).jobs.values()}
    assert {entry["instance"] for entry in planned} == {f"fitted-{number}" for number in range(1, 19)}


def test_files_are_crossed_with_budgets_and_weights(tmp_path, networks):
    vary = {"edge_budget": [1, 2, 3], "g2": [0.5, "inf"]}
    write_study(tmp_path, ANCHOR, {"own": {"files": str(networks), "options": {"w": 0.1}, "vary": vary}})
    found = [job.problem.instance for job in study(tmp_path).jobs.values()]
    assert len({(one.edges, one.edge_budget, one.g2) for one in found}) == len(found) == 12
    assert {one.w for one in found} == {0.1} and found[1].name == "grid-3x3-seed1 edge_budget=1 g2=inf"


def test_a_group_states_every_feature_of_a_problem(tmp_path):
    roads = tmp_path / "roads.csv"
    lines = ["s,a,1,010", "a,s,1,010", "a,t,1,8", "s,b,2,8", "b,t,2,NO", "r,b,1,8", "b,q,9,8", "s,t,1,yes"]
    roads.write_text("\n".join(["tail,head,km,kind", *lines]))
    write_study(tmp_path, {})
    (tmp_path / "own" / "experiment" / "mine.yaml").write_text(f"""# @package _global_
parts:
  all:
    arms: {{anchor: {{method: anchor, engine: highs}}}}
    instances:
      file:
        files: {roads}
        options: {{length: km, directed: true, target: [t, q], edge_budget: 1, node_budget: 1, group: streets, g1: inf,
                  closed: {{kind: yes}}, protect_edges: {{kind: [010, NO]}}}}
        vary: {{source: [s, [s, r]]}}
      grid:
        grids: 4x4
        options: {{source: [0_0, 1_0], ward_delay: 3, protect_near: 1, g1: .inf}}
""")
    one, two, made = (job.problem.instance for job in study(tmp_path).jobs.values())
    assert (one.sources, two.sources, two.targets, two.g1) == (("s",), ("s", "r"), ("t", "q"), math.inf)
    assert [edge.destroyable for edge in two.edges] == [False, False, True, True, False, True, True]
    assert two.together(0) == (0, 1)
    assert made.sources == ("0_0", "1_0") and {node.delay for node in made.nodes} == {3}
    assert not made.edges[0].destroyable
    config = load_config(["+experiment=mine"], [tmp_path / "own"])
    record = recorded(tmp_path / "out", config=config)
    table = runners.load(record.folder).set_index("instance")
    assert table.loc[[one.name, two.name], "H"].tolist() == [5, 3.5] and set(table["g1"]) == {math.inf}
    assert "its runs certify H on 3 of 3" in summary(findings(record))


def test_vary_crosses_options_and_a_default_keeps_its_run(tmp_path):
    write_study(tmp_path, {"swarm": {"method": "issod"}}, {"one": {"benchmark": 1}})
    plain = study(tmp_path)
    varied = study(
        tmp_path,
        "+parts.all.arms.swarm.vary={population:[100,20],c_g:[0.65,0.5]}",
        "+parts.all.holm=['swarm population=20 c_g=0.5 > swarm']",
    )
    jobs = list(varied.jobs.values())
    assert [(job.options["population"], job.options["c_g"]) for job in jobs] == [
        (100, 0.65),
        (100, 0.5),
        (20, 0.65),
        (20, 0.5),
    ]
    assert [jobs[0].id] == list(plain.jobs) and list(varied.holm) == ["all"]


def test_multirun_keeps_each_combination_as_a_part_of_one_folder(tmp_path, monkeypatch, capsys):
    record, made = write_study(tmp_path, ANCHOR, mlflow={"enabled": False}), []
    monkeypatch.setattr(sweep, "execute", lambda config, study, jobs, record: made.extend(jobs))
    monkeypatch.setattr(sweep, "_conclude", lambda *_: 0)
    assert main(["-m", *arguments(tmp_path, "time_limit=5,-1")]) == 2 and not record.folder.exists()
    assert main(["--multirun", *arguments(tmp_path, "time_limit=5,7", "+parts.all.arms.anchor.engine=cbc,highs")]) == 0
    wanted = [(limit, engine) for limit in (5, 7) for engine in ("cbc", "highs")]
    assert [(job.request.time_limit, job.request.engine) for job in made[::2]] == wanted
    assert list(record.manifest()["planned"]) == [
        f"all [time_limit={limit} engine={engine}]" for limit, engine in wanted
    ]
    capsys.readouterr()
    assert main(["-m", "+experiment=frontier,repair", "dry_run=true"]) == 0
    said = capsys.readouterr().out
    assert "  frontier: 6 runs" in said and "  repair: 2 runs" in said


@pytest.mark.parametrize("way", ["hydra.mode=MULTIRUN", "+experiment=many"])
def test_a_config_can_ask_for_a_multirun(tmp_path, way, capsys):
    write_study(tmp_path, ANCHOR)
    many = "# @package _global_\ndefaults: [mine]\nhydra: {mode: MULTIRUN, sweeper: {params: {seeds: '1,2'}}}"
    (tmp_path / "own" / "experiment" / "many.yaml").write_text(many)
    words = [way] if "experiment" in way else ["+experiment=mine", way, "seeds=1,2"]
    assert main(["-cd", str(tmp_path / "own"), *words, "dry_run=true"]) == 0
    assert re.findall(r"all \[(.*)]", capsys.readouterr().out) == ["seeds=1", "seeds=2"]


@pytest.mark.parametrize(
    ("words", "multirun", "folder"),
    [
        ([], True, "sweeps/published"),
        (["hydra.run.dir=out/${name}"], False, "out/published"),
        (["hydra.run.dir=${output_dir}"], False, "sweeps/published"),
        (["hydra.run.dir=.", "output_dir=mine"], False, "mine"),
        (["hydra.sweep.dir=~/many"], True, "~/many"),
    ],
)
def test_hydras_own_folder_is_the_sweeps(words, multirun, folder):
    assert [config["output_dir"] for config in load_configs(["+experiment=published", *words], [], multirun)] == [
        folder
    ]


def test_cfg_and_info_show_the_config(tmp_path, capsys):
    def shown(*words):
        assert main(["-cd", str(tmp_path / "own"), "+experiment=mine", *words]) == 0
        return capsys.readouterr().out

    write_study(tmp_path, ANCHOR)
    assert yaml.safe_load(shown("--cfg", "job", "--resolve"))["output_dir"] == "sweeps/mine"
    assert yaml.safe_load(shown("-c", "job", "-p", "parts.all.arms")) == ANCHOR
    assert "overrides" in yaml.safe_load(shown("--cfg", "all"))["hydra"]
    assert "experiment/mine" in shown("--info", "defaults") and str(tmp_path / "own") in shown("--info")


def test_what_a_reader_assumed_is_said_once(tmp_path, capsys):
    (tmp_path / "roads.csv").write_text("u,v,length\ns,a,1\na,t,2\n")
    own = {
        "files": str(tmp_path / "roads.csv"),
        "options": {"source": "s", "target": "t"},
        "vary": {"edge_budget": [1, 2]},
    }
    write_study(tmp_path, ANCHOR, {"own": own})
    assert main(arguments(tmp_path, "dry_run=true")) == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert warning.startswith("Warning: ") and "undirected" in warning


def test_an_id_follows_content_and_not_paths(tmp_path, networks):
    def ids(files, *overrides):
        write_study(tmp_path, ANCHOR, {"own": {"files": files}})
        return set(study(tmp_path, *overrides).jobs)

    before = ids(str(networks))
    moved = shutil.move(networks, tmp_path / "elsewhere")
    assert ids(f"{moved}/*.json", "output_dir=other", "retries=0") == before
    for override in ("time_limit=7", "threads=1", "memory_limit=1", "+parts.all.arms.anchor.engine=cbc"):
        assert not ids(str(moved), override) & before
    write_document(moved / "2.json", instance_document(grid(3, 3, seed=2, edge_budget=1)))
    assert len(ids(str(moved)) & before) == 1


def test_an_id_follows_a_methods_source_and_what_it_imports(tmp_path):
    write_study(tmp_path, {"own": {"method": "outer.method"}})
    (tmp_path / "own" / "outer.py").write_text("from inner import method")
    ids = []
    for body in ("1", "2", "1"):
        (tmp_path / "own" / "inner.py").write_text(f"def method(instance, *, seed, time_limit): return {body}")
        ids.append(set(study(tmp_path).jobs))
    assert ids[0] == ids[2] and not ids[0] & ids[1]


def test_every_file_is_read_before_the_first_solve(tmp_path, networks, capsys):
    (networks / "3.json").write_text((networks / "2.json").read_text()[:300])
    record = write_study(tmp_path, ANCHOR, {"own": {"files": str(networks)}})
    assert main(arguments(tmp_path)) == 2
    assert "3.json" in capsys.readouterr().err and not record.folder.exists()


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("time_limt=3", "did you mean 'time_limit'"),
        ("+time_limt=3", "did you mean 'time_limit'"),
        ("+ray.adress=auto", "did you mean 'address'"),
        ("time_limit=-1", "time_limit must not be negative"),
        ("time_limit=soon", "time_limit must be a number"),
        ("time_limit", "time_limit"),
        ("retries=1.5", "retries must be a whole number"),
        ("family=fited", "choose from reconstructed, fitted"),
        ("+parts.all.arms.anchor.vary.population=[5]", "anchor population=5: nothing would use the option"),
        ("+parts.all.arms.own={method:mine.steady,options:{evaluations:50}}", "nothing would use the option"),
        ("+parts.all.arms.own={method:mine.tuned,vary:{egde:[1]}}", "did you mean 'edge'"),
        ("+parts.all.arms.own={method:mine.tuned,vary:{edge:[]}}", "vary gives no arm"),
        ("+parts.all.arms.own={method:mine.tuned,vary:{edge:[1,1]}}", "two arms would be named 'own edge=1'"),
        ("+parts.all.holm=['anchor > ancor']", "parts.all: the claim 'anchor > ancor' names no arm"),
        ("time_limit=1,2", "--multirun"),
        ("ray=3", "ray"),
        ("threads=4096", "no node can run anchor on benchmark-2 with threads=4096"),
        ("memory_limit=1e6", "no node can run"),
        ("ray.cores=4096", "may use only"),
        ("ray.address=ray://127.0.0.1:1", "HOST:PORT"),
        ("mlflow.tracking_uri=htp://127.0.0.1", "mlflow.tracking_uri"),
        ("add_engine=gurobi", "unknown engine 'gurobi'"),
        ("parts.all.arms.anchor.method=ancor", "parts.all.arms.anchor: unknown method 'ancor'"),
        ("parts.all.arms.anchor.method=mine.absent", "cannot use the method 'mine.absent'"),
        ("+parts.all.arms.anchor.sedes=3", "did you mean 'seeds'"),
        ("+parts.all.arms.anchor.groups=[big]", "unknown group 'big'"),
        ("parts.all.instances.small.benchmark=37", "from 1 to 36"),
        ("+parts.all.instances.small.files=absent/*.gr", "no file matches"),
        ("+parts.all.instances.small.vary.edge_budget=[]", "holds no instance"),
        ("+parts.all.instances.small.vary.source=[0_0,1_2]", "would read 1_2 as 12"),
        ("+parts.all.instances.small.seeds=2", "seeds needs fitted or"),
        ("output_dir=/dev/null/x", "cannot use /dev/null/x"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, override, words, capsys):
    write_study(tmp_path, ANCHOR, mlflow={"enabled": False})
    assert main(arguments(tmp_path, override)) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize("words", [[], ["+experiment=absent"], ["experiment=smoke"]])
def test_the_experiment_must_be_chosen_properly(words, capsys):
    assert main(words) == 2
    assert "experiment" in capsys.readouterr().err


def test_every_damaged_run_is_named_and_left_alone(tmp_path, capsys):
    record = write_study(tmp_path, ANCHOR)
    record.runs.mkdir(parents=True)
    for path in (damaged := [record.path(run_id) for run_id in study(tmp_path).jobs]):
        path.write_text("{")
    assert main(arguments(tmp_path)) == 2
    said = capsys.readouterr().err
    assert len(damaged) == 2 and all(f"{path} is damaged" in said and path.read_text() == "{" for path in damaged)


@pytest.mark.parametrize("name", ["runs.csv", "sweep.json", "report/index.html", "mlflow.db"])
def test_a_sweep_replaces_no_file_of_the_users(tmp_path, name, capsys):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"mine": 1}')
    assert main(["+experiment=published", f"output_dir={tmp_path}"]) == 2
    assert (tmp_path / name).read_text() == '{"mine": 1}' and capsys.readouterr().err.startswith("error: ")


def test_a_users_experiment_comes_before_a_shipped_one(tmp_path):
    write_study(tmp_path, ANCHOR)
    (tmp_path / "own" / "experiment" / "mine.yaml").rename(tmp_path / "own" / "experiment" / "smoke.yaml")
    (tmp_path / "own" / "config.yaml").write_text("another: program")
    assert list(load_config(["+experiment=smoke"], [tmp_path / "own"])["parts"]) == ["all"]


@pytest.mark.parametrize("name", ["010", "1_2", "NO", "1.10", "1e3", "12:30", "7"])
def test_a_nodes_id_is_read_as_it_is_spelt(tmp_path, name):
    write_study(tmp_path, {})
    options = f"{{source: {name}, protect: [{name}], supply: {{{name}: 2}}, edge_budget: 010, target: null}}"
    (tmp_path / "own" / "experiment" / "mine.yaml").write_text(
        f"# @package _global_\nparts: {{p: {{instances: {{a: {{options: {options}}}}}}}}}", "utf-8-sig"
    )
    more = [f"+parts.p.instances.b.vary.target={name}", f"+parts.p.instances.c={{options:{{source:'{name}',w:1}}}}"]
    assert load_config(["+experiment=mine", *more], [tmp_path / "own"])["parts"]["p"]["instances"] == {
        "a": {"options": {"source": name, "protect": [name], "supply": {name: 2}, "edge_budget": 10, "target": None}},
        "b": {"vary": {"target": name}},
        "c": {"options": {"source": name, "w": 1}},
    }


@pytest.mark.parametrize("folder", ["~/x", "études", "a (copy) #1", "it's", "a=b"])
def test_a_folder_needs_no_quotes_for_hydra(folder):
    assert load_config(["+experiment=published", f"output_dir={folder}"])["output_dir"] == folder
