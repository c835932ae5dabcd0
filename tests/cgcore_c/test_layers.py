"""The core is one module, so only these tests keep its files in layers."""

import re
from pathlib import Path

import pytest
from ablation_rules import RULES

from cgcore_c.drivers import tables

ROOT = Path(__file__).parents[2] / "cgcore_c"
PARTS = ["common", "constraints", "curvature", "metrics", "models", "search"]


def files_in_order(path):
    for name in re.findall(r'^include "(.*)"', path.read_text(), re.M):
        yield from files_in_order(path.parent / name)
    yield path


def code_of(path):
    return re.sub(r'""".*?"""|#[^\n]*|"[^"\n]*"', "", path.read_text(), flags=re.S)


def sources_in(folder):
    paths = list((ROOT / folder).rglob("*.px[di]"))
    assert paths
    return paths


def layer_of(path):
    return path.relative_to(ROOT).parts[0]


FILES = [path for path in files_in_order(ROOT / "core.pyx") if path.parent.name != "threads"][:-1]


def test_no_layer_calls_a_later_one():
    later = {}
    for path in reversed(FILES):
        code = code_of(path)
        called = set(re.findall(r"(?<![\w.])(\w+)\(", code)) & later.keys()
        ordered = path.parent.name in ("engine", "auto", "settings")  # Within themselves too.
        assert not {name for name in called if ordered or later[name] != layer_of(path)}, path
        later |= dict.fromkeys(re.findall(r"^cdef [^=(\n]*?(\w+)\(", code, re.M), layer_of(path))


@pytest.mark.parametrize("folder", PARTS)
def test_a_part_never_sees_the_engine(folder):
    for path in sources_in(folder):
        assert not re.search(r"\b(Engine|State)\b", code_of(path)), path.name


def test_auto_only_reads_the_engine():
    for path in sources_in("auto"):
        assert not re.search(r"(?<!const )\b(Engine|State)\s*\*", code_of(path)), path.name


def test_the_engine_names_no_model_and_no_metric():
    for path in sources_in("engine"):
        text = path.read_text()
        assert not re.search(r"(?i)grid|pair|lbfgs|is_default", text), path.name


# Metaphors for which the field has a word of its own.
PRIVATE_WORDS = re.compile(
    "acquit|doubt|conclude|accused|convictions|appeals|hopeful|excused|much|trifle|promised?|glance"
    "|stock|downhill|weigh|judge|heading|here|arrived?|held|bent|walled|frozen|setbacks|fruitless"
    "|symptoms|haste|blind|skirts|cliff|plunge|leap|ring|stretch|stiff|stiffness|misfit|lessons?"
    "|teach|look|silent|silence|listen|pushes|pull|sheet|site|grain|blunt|jumpy|loudest"
    "|shares?|most|least|room|places?"
)


@pytest.mark.parametrize("folder", [*PARTS, "auto", "engine"])
def test_names_are_in_the_words_of_the_field(folder):
    for path in sources_in(folder):
        words = re.findall("[A-Z]+(?![a-z])|[A-Z]?[a-z]+", code_of(path))
        assert not set(filter(PRIVATE_WORDS.fullmatch, map(str.lower, words))), path.name


def test_every_tuned_number_is_in_the_ablation():
    assert RULES.keys() == tables.get_tuning().keys()


def test_only_the_system_layer_asks_for_the_system():
    asks = r"_WIN32|__MINGW|__linux__|__APPLE__|\bposix\.|pthread|<(sys/|unistd|windows)"
    sources = [p for p in ROOT.rglob("*") if p.suffix in (".pyx", ".pxd", ".pxi", ".h", ".c")]
    layers = {layer_of(path) for path in sources if re.search(asks, path.read_text())}
    assert layers == {"system"}
