"""Certificates as users meet them: the commands, the verifier on its own, and files that are damaged."""

import ast
import json
import random
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from process import routebound_command

import routebound
from routebound import InputError, verifier

STORED = Path(__file__).parents[1] / "cases" / "certificates"


@pytest.fixture(scope="module")
def proof(tmp_path_factory):
    file = tmp_path_factory.mktemp("certificate") / "proof.json"
    routebound.solve("example:windows", certificate=file)
    return file


def test_the_verifier_imports_only_numpy_numba_and_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(verifier.__file__).read_text(encoding="utf-8"))))
    modules = {each.name for node in nodes if isinstance(node, ast.Import) for each in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {module.partition(".")[0] for module in modules} - sys.stdlib_module_names == {"numba", "numpy"}


def test_a_copy_of_the_verifier_checks_a_stored_certificate_alone(tmp_path):
    shutil.copy(verifier.__file__, tmp_path)
    line = [sys.executable, "verifier.py", STORED / "instance.json", STORED / "version-1.json"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    verdict = json.loads(done.stdout)
    assert verdict["valid"] and verdict["optimal"]
    assert verdict["bound"] == pytest.approx(routebound.solve(STORED / "instance.json").objective)


def test_the_commands(tmp_path):
    def run(*arguments):
        return routebound_command(*arguments, cwd=tmp_path)

    assert run("solve", "example:city", "--certificate", "proof.json", "--quiet").returncode == 0
    verdict = json.loads(run("verify", "example:city", "proof.json", "--json").stdout)
    assert verdict["valid"] and verdict["optimal"]
    assert "(verified)" in run("gap", "example:city", "proof.json", "--bound", "proof.json").stdout
    (tmp_path / "raised.json").write_text(
        json.dumps(json.loads((tmp_path / "proof.json").read_text()) | {"bound": 1e3})
    )
    assert run("verify", "example:city", "raised.json").returncode == 1
    refused = run("solve", "example:city", "--certificate", "same.json", "--out", "same.json")
    assert refused.returncode == 2 and "a file each" in refused.stderr


def test_gap_writes_a_certificate_and_takes_only_one_that_is_valid(tmp_path):
    file, plan = tmp_path / "proof.json", routebound.solve("example:windows", method="search", iterations=1)
    first = routebound.gap("example:windows", plan, certificate=file)
    again = routebound.gap("example:windows", plan, bound=file)
    assert (first.verified, again.verified, again.is_quoted, again.to_dict()["verified"]) == (False, True, False, True)
    assert (again.bound, again.best.status) == (first.bound, "optimal")
    raised = json.loads(file.read_text()) | {"bound": first.bound + 1}
    with pytest.raises(InputError, match="not valid for this instance: step"):
        routebound.gap("example:windows", plan, bound=raised)


def test_gap_refuses_a_certificate_for_other_weights(tmp_path):
    instance = routebound.generate("td-bo-vrptw", customers=5)
    result = routebound.solve(instance, weights=(2, 1), certificate=tmp_path / "proof.json")
    assert routebound.gap(instance, result, weights=(2, 1), bound=tmp_path / "proof.json").verified
    with pytest.raises(InputError, match="weights"):
        routebound.gap(instance, result, bound=tmp_path / "proof.json")


def test_a_batch_makes_verifies_and_keeps_its_certificates(tmp_path):
    instances = {name: routebound.generate("vrptw", customers=8, seed=len(name)) for name in ("a/b", "c")}
    options = {"methods": ["search"], "iterations": 5, "certificate": tmp_path, "jobs": 1}
    batch = routebound.bench(instances, **options)
    assert str(batch).count("(verified)") == 2
    assert [row.best_bound for row in batch.rows] == [each.verified_bound for each in batch.bounds]

    file = tmp_path / "c.certificate.json"
    forged = json.dumps(json.loads(file.read_text()) | {"bound": 1e6})
    file.write_text(forged)
    batch = routebound.bench(instances, **options)
    assert [each.is_verified for each in batch.bounds] == [True, False]
    assert batch.rows[1].best_bound < 1e6 and "c has no verified bound" in batch.notes[0]
    assert file.read_text() == forged


@pytest.mark.parametrize(
    ("instance", "options", "named"),
    [
        ("example:bikes", {}, "lfvrptw"),
        ({"problem": "vrptw", "nodes": [{"x": 0, "y": 0}] * 2101}, {}, "at most 2,100 nodes"),
        ("example:windows", {"method": "search"}, "'search'"),
        ("example:windows", {"formulation": "tight"}, "formulation"),
        ("example:windows", {"checkpoint": "unused"}, "a checkpoint"),
        ("example:windows", {"scheduler": "unused"}, "a scheduler"),
    ],
)
def test_what_has_no_certificate_is_refused_by_name(instance, options, named, tmp_path):
    with pytest.raises(InputError, match=named):
        routebound.solve(instance, certificate=tmp_path / "proof.json", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "line 1 column"),
        (lambda text: "[" * 100_000, "recursion"),
        (lambda text: "[]", "this is no certificate"),
        (lambda text: text.replace('"version":1', '"version":2'), "version"),
        (lambda text: text.replace('"customers":[0.0,', '"customers":[NaN,'), "step 0: nan is not a number"),
        (lambda text: text.replace('"customers":[0.0,', '"customers":['), "step 0: it has 15 duals for 16 nodes"),
        (lambda text: text.replace('"step":"bound"', '"step":"trust"'), "no step called 'trust'"),
    ],
)
def test_a_damaged_certificate_is_refused_with_its_place(damage, cause, proof, file):
    with pytest.raises(InputError, match=f"input.dat: .*{cause}"):
        routebound.verify("example:windows", file(damage(proof.read_text())))


def test_a_huge_certificate_is_refused_unread(tmp_path, proof):
    with (tmp_path / "huge.json").open("wb") as huge:
        huge.truncate(verifier.MOST_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100,000,000 bytes"):
        routebound.verify("example:windows", tmp_path / "huge.json")
    with pytest.raises(InputError, match="limit of 100,000,000 bytes"):
        routebound.gap("example:windows", proof, bound=tmp_path / "huge.json")


def test_any_entry_may_be_replaced_without_a_traceback_or_a_false_bound():
    instance, rng = routebound.read(STORED / "instance.json"), random.Random(0)
    text = (STORED / "version-1.json").read_text()
    optimum, refused = routebound.verify(instance, json.loads(text)).objective, 0
    for _ in range(300):
        holder = certificate = json.loads(text)
        key = rng.choice(["proof"] * 6 + list(certificate))
        while isinstance(holder[key], dict | list) and holder[key] and rng.random() < 0.85:
            holder = holder[key]
            key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        holder[key] = rng.choice([None, -1, 0, 10**6, 10**30, 1e99, 0.5, "x", [], {}, [[]], True])
        try:
            verification = routebound.verify(instance, certificate)
        except InputError:
            refused += 1
        else:
            assert not verification.infeasible and (verification.bound or 0) <= optimum
    assert refused > 100


def test_a_stop_while_compiling_still_leaves_a_certificate_with_the_given_plan(monkeypatch, proof, tmp_path):
    def compile_until_told(_):
        raise KeyboardInterrupt

    monkeypatch.setattr("routebound.run.ledger.Run.load_each_customer", compile_until_told)
    result = routebound.solve("example:windows", start=proof, certificate=tmp_path / "early.json")
    verification = routebound.verify("example:windows", tmp_path / "early.json")
    assert verification.valid and verification.bound > 0
    assert verification.objective == pytest.approx(result.objective)
