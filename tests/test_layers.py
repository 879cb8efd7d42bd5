import ast
import re

from oracles import ROOT

LAYERS = [
    "_version errors limits bundled machine demand", "instance isolation", "compiling lowering",
    "compiled lanes", "graph", "cycles registry",
    "periods", "formats generators reducing", "bases certificate", "cuts search", "tracking passengers", "mip proof",
    "guides checking", "solving", "planning", "loading gtfs", "bench converting", "report", "paper comparing",
    "__init__", "cli", "__main__",
]  # fmt: skip
# library: the only rooms that may import it
CONFINED = {"mip": {"mip"}, "highsbox": {"mip"}, "matplotlib": {"report"}, "subprocess": {"isolation"}}
RANK = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}
MODULES = {path.relative_to(ROOT / "pespbench"): path.read_text("utf-8") for path in (ROOT / "pespbench").rglob("*.py")}


def test_imports_go_one_way():
    for path, source in MODULES.items():
        own = path.parts[0].removesuffix(".py")
        for imported in set(re.findall(r"from pespbench\.(\w+)", source)) - {own}:
            assert RANK[imported] < RANK[own], f"{path} imports {imported}"


def test_libraries_stay_in_their_rooms():
    for library, rooms in CONFINED.items():
        importing = re.compile(rf"^ *(from|import) {library}\b", re.MULTILINE)
        assert {path.parts[0] for path, source in MODULES.items() if importing.search(source)} == rooms, library


def test_only_the_command_line_prints():
    for path, source in MODULES.items():
        calls = [node.func for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
        assert path.parts[0] == "cli" or not any(getattr(call, "id", "") == "print" for call in calls), path


def test_no_berlin_name_is_in_the_code():
    for path, source in MODULES.items():
        assert not re.search(r"\bU\d\b|Wuhletal|Alexanderplatz|Berliner", source), path
