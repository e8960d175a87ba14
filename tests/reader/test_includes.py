import pytest
from reader_samples import text, value

from cbsolve.reader import bundle, load, loads
from cbsolve.reader.errors import InputError


def with_files(main, **files):
    return loads(main, files={f"{name}.yaml": content.encode() for name, content in files.items()})


def test_later_files_win_name_by_name_and_field_by_field():
    base = text(constants="{a: 1, b: 1, c: 1}", constraints="{wall: x <= 1, speed: v <= 1}", functions="{f(a): a}")
    main = """
include: [base.yaml, more.yaml]
constants: {c: 3}
functions: {f(b): 2*b}
controls: {u: {max: f(4)}}
constraints: {wall: x <= 5}
maximize: x(tf)"""
    model = with_files(main, base=base, more="constants: {b: 2, c: 2}\nconstraints: [x >= -1]")
    bounds = model.phases[0].controls["u"].bounds
    assert model.constant_values == {"a": 1, "b": 2, "c": 3} and (bounds.lower.value, bounds.upper.value) == (-1, 8)
    assert {one.text for one in model.phases[0].constraints} == {"x <= 5", "v <= 1", "x >= -1"}
    assert (model.maximize, model.objective.text, model.name) == (True, "x(tf)", "problem")


def test_phases_and_tables_merge_too():
    base = text(tables="{f: {x: [0, 1], values: [0, 1]}}", phases="{a: {time: {final: 1}}, b: }")
    model = with_files(
        "include: base.yaml\ntables: {f: {values: [0, 4]}}\nphases: {a: {dynamics: {v: f(u)}}}", base=base
    )
    assert [phase.name for phase in model.phases] == ["a", "b"] and model.boundaries[1].lower.value == 1
    assert value(model, model.phases[0].dynamics["v"].expr, u=0.5) == pytest.approx(2)


def test_files_are_found_relative_to_the_one_that_names_them_and_travel_with_it(tmp_path):
    (tmp_path / "parts").mkdir()
    contents = {
        "main.yaml": text(include="[parts/air.yaml]", dynamics="{x: v, v: k*density(u)}"),
        "parts/air.yaml": "include: [../k.yaml]\ntables: {density: {file: air.csv, x: h, values: rho}}",
        "parts/air.csv": "h,rho\n0,1\n1,3\n",
        "k.yaml": "constants: {k: 2}",
    }
    for name, content in contents.items():
        (tmp_path / name).write_text(content)
    files = bundle(tmp_path / "main.yaml")
    assert set(files.files) == set(contents) - {"main.yaml"}
    (tmp_path / "k.yaml").write_text("constants: {k: nothing}")
    model = files.load()
    assert value(model, model.phases[0].dynamics["v"].expr, u=0.5) == pytest.approx(4)
    assert bundle(tmp_path / "main.yaml").digest != files.digest
    with pytest.raises(InputError, match=r"k\.yaml:1:16: unknown name"):
        load(tmp_path / "main.yaml")


def test_loads_reads_nothing_from_disk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "base.yaml").write_text(text())
    with pytest.raises(InputError, match=r"problem\.yaml:1:11: the file 'base\.yaml' was not supplied"):
        loads("include: [base.yaml]")


def test_a_cycle_is_refused():
    with pytest.raises(InputError, match=r"b\.yaml:1:11: .* a\.yaml -> b\.yaml -> a\.yaml"):
        with_files("include: [a.yaml]", a="include: [b.yaml]", b="include: [./a.yaml]")


def test_includes_that_multiply_or_are_too_large_are_refused():
    files = {f"f{i}": f"include: [f{i + 1}.yaml, f{i + 1}.yaml]" for i in range(40)}
    with pytest.raises(InputError, match="more includes than the limit"):
        with_files("include: [f0.yaml]", **files, f40="name: last")
    with pytest.raises(InputError, match="larger than the limit"):
        with_files("include: [a.yaml, a.yaml]", a="name: a\n#" + "-" * 1_100_000)
