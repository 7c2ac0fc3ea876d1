import json

from backlight_sim._paths import FIRMWARE


def modules(folder, suffix):
    return {path.relative_to(folder).with_suffix("") for path in folder.rglob(f"*{suffix}")}


def test_the_tree_has_every_module_compiled_and_this_boards_pins(ctl, tmp_path):
    assert ctl("build", "pico-pam2846", "--out", tmp_path).status == 0
    assert modules(tmp_path / "lib/backlight", ".mpy") == modules(FIRMWARE / "backlight", ".py")
    assert str(FIRMWARE).encode() not in (tmp_path / "lib/backlight/__init__.mpy").read_bytes()
    assert "Pin(13, Pin.OUT, value=0)" in (tmp_path / "boot.py").read_text()  # ENA low
    assert json.loads((tmp_path / "backlight.json").read_text())["lights"][0]["r_iset"] == 11300


def test_a_second_build_replaces_the_first_and_leaves_other_files(ctl, tmp_path):
    ctl("build", "pico-pam2846", "--out", tmp_path, "--source")
    assert modules(tmp_path / "lib/backlight", ".py")
    (tmp_path / "main.py").write_text("mine")
    report = ctl("build", "esp32-map3622", "--out", tmp_path, "--json").json
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    assert left == {*report["files"], "main.py"}
    assert not modules(tmp_path / "lib/backlight", ".py")


def test_a_users_boot_is_not_overwritten(ctl, tmp_path):
    (tmp_path / "boot.py").write_text("mine")
    result = ctl("build", "pico-pam2846", "--out", tmp_path)
    assert result.status == 2
    assert "rename it boot_user.py" in result.sentence
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_bad_board_writes_nothing(ctl, write, tmp_path):
    bad = write(ctl("boards", "pico-max20446b").out.replace("current_ma = 100", "current_ma = 47"))
    assert ctl("build", bad, "--out", tmp_path / "out").status == 2
    assert not (tmp_path / "out").exists()


def test_out_is_a_file(ctl, write):
    assert "--out: cannot write" in ctl("build", "pico-pam2846", "--out", write("")).sentence
