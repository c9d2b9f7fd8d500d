"""Hydra, set up so that it reads what its user meant: their own experiments first, and names as they are spelt."""

import re
from collections.abc import Sequence
from pathlib import Path

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra._internal.utils import create_config_search_path
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from bdam.errors import InputError
from bdam.processes import ROOT

CONF = ROOT / "conf"  # by path, since a user's own `conf` would shadow the package
NAMES = r"source|target|protect|protected|sheet|layer|length|group|\w+_column"  # options that name a node or a column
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
    """With quotes where Hydra's grammar needs them: around `~/x`, `études`, a login, and a node's id such as `1_2`."""
    key, equals, value = override.partition("=")
    if "instances" in override:
        named = rf"(\.(?:{NAMES})=|\b(?:{NAMES}):)((?<==).*| *\[[^]]*]|[^,}}]*)"
        number = r"(?<![^\[, ])[\d.+-][\w.:+-]*(?![^],])"
        override = re.sub(named, lambda found: found[1] + re.sub(number, r"'\g<0>'", found[2]), override)
    if not equals or value.startswith(("[", "{", "'", '"')):
        return override
    if re.search("://.*@", value):
        return f"{key}={quoted(value)}"
    try:
        OverridesParser.create().parse_overrides([override])
    except HydraException:
        return f"{key}={','.join(map(quoted, value.split(',')))}"
    return override


def _keep_spelling(node: yaml.Node | None, path: str) -> None:
    """YAML reads 010 as 8, 1_2 as 12 and NO as false. Here a name stays text, and any other 010 is ten."""
    option = (
        None
        if ".arms." in path
        else re.search(rf"\.(?:options|vary)\.({NAMES}|supply|(closed|protect_edges)(\..*)?)$", path)
    )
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
