"""The options that name a model's files."""

from dataclasses import dataclass

from fetools.model_files.model_file import ModelFile, read_model
from fetools.options import Options, option


@dataclass(frozen=True, kw_only=True)
class ModelOptions(Options, title="The model"):
    macros: str = option("", "HTK file to load before the model, as a first -H would")
    hmm_list: str = option("", "HTK model list: use only these models, each of which must be there")

    def read(self, source: str, *, logical_names: bool = False) -> ModelFile:
        files = [self.macros, source] if self.macros else [source]
        return read_model(*files, hmm_list=self.hmm_list, logical_names=logical_names)
