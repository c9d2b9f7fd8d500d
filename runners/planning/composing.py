"""Hydra, set up so that it reads what its user meant: their own experiments first, and names as they are spelt."""

import re
from collections.abc import Sequence
from pathlib import Path

import yaml
from antlr4 import InputStream
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.utils import setup_globals
from hydra.grammar.gen.OverrideLexer import OverrideLexer
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from bdam.errors import InputError
from bdam.processes import ROOT
from runners.tracking.console import without_password

CONF = ROOT / "conf"  # by path, since a user's own `conf` would shadow the package
NAMES = (
    r"source|target|supply|protect|protected|sheet|demand_table|lookup|layer|length|group"
    r"|\w+_column|(closed|protect_edges)(\..*)?"
)
PATHS = ("name", "output_dir", "files", "dir", "tracking_uri")  # keys whose values are free text
TEXT, NULL = "tag:yaml.org,2002:str", "tag:yaml.org,2002:null"


class Folder(FileConfigSource):
    """A config folder. Only the shipped one holds the primary config."""

    @staticmethod
    def scheme() -> str:
        return "folder"

    def is_config(self, config_path: str) -> bool:
        return super().is_config(config_path) and (config_path != "config" or self.path == str(CONF))

    def load_config(self, config_path: str) -> ConfigResult:
        with Path(self.path, self._normalize_file_name(config_path)).open(encoding="utf-8-sig") as file:
            header = self._get_header_dict(file.read())
            file.seek(0)
            tree = yaml.compose(file, yaml.SafeLoader)
        _keep_spelling(tree, "")
        content = OmegaConf.create(yaml.serialize(tree) if tree else {})
        return ConfigResult(provider=self.provider, path=self.full_path(), config=content, header=header)


def composer(folders: Sequence[Path]) -> Hydra:
    """`folders` are searched before the shipped one."""
    version.setbase("1.3")
    setup_globals()
    SourcesRegistry.instance().register(Folder)
    search = create_config_search_path(None)
    for folder in reversed([*folders, CONF]):
        if not folder.is_dir():
            raise InputError(f"the config folder {folder} does not exist")
        search.prepend("main" if folder == CONF else "command-line", f"folder://{folder.resolve()}")
    return Hydra("sweep", ConfigLoaderImpl(search))


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def as_meant(override: str) -> str:
    """A single value that is text needs no quotes. Inside brackets, Hydra's own grammar holds."""
    key, _, value = override.partition("=")
    if value and not value.startswith(("[", "{", "'", '"', "null")):
        if without_password(value) != value:
            return f"{key}={quoted(value)}"
        if key.rpartition(".")[2] in PATHS or not value.isascii() or (_is_name(key) and not value[0].isalpha()):
            return f"{key}={','.join(map(quoted, value.split(',')))}"
    if "instances" in override and (_is_name(key) or value.startswith(("[", "{"))):
        _refuse_respelling(override)
    return override


def _refuse_respelling(override: str) -> None:
    """Hydra would take the node 1_2 for the node 12."""
    (lexer := OverrideLexer(InputStream(override))).removeErrorListeners()
    for token in lexer.getAllTokens():
        if token.type == lexer.INT and "_" in token.text:
            raise InputError(f"Hydra would read {token.text} as {int(token.text)}: put it in quotes, in {override}")


def _is_name(path: str) -> bool:
    """Whether this key of the config names a node or a column."""
    return ".arms." not in path and bool(re.search(rf"\.(options|vary)\.({NAMES})$", path))


def _keep_spelling(node: yaml.Node | None, path: str) -> None:
    """YAML reads 010 as 8, 1_2 as 12 and NO as false. Here a name stays text, and any other 010 is ten."""
    option = _is_name(path)
    if isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            if option and key.value != "<<":
                key.tag, key.style = TEXT, "'"
            _keep_spelling(value, path if key.value == "<<" else f"{path}.{key.value}")
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _keep_spelling(item, path)
    elif isinstance(node, yaml.ScalarNode) and not node.style and node.tag != NULL:
        if option:
            node.tag, node.style = TEXT, "'"
        elif re.fullmatch(r"0\d+", node.value):
            node.tag, node.value = "tag:yaml.org,2002:int", str(int(node.value))
