# SPDX-License-Identifier: BSL-1.0
"""Gets a small open chat model from Hugging Face as one GGUF file, and prints its path.

The first of the named models that is in FOLDER already, or else that the hub gives, is taken.
"""

import argparse
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from gguf import GGMLQuantizationType as Precision
from huggingface_hub import hf_hub_download

import llama_gguf


def smollm(size: str, precision: Precision, work: Path) -> Path:
    """Converts the publisher's own weights."""
    for name in ("config.json", "tokenizer.json", "tokenizer_config.json", "model.safetensors"):
        hf_hub_download(f"HuggingFaceTB/SmolLM2-{size}-Instruct", name, local_dir=work)
    llama_gguf.convert(work, work / "converted.gguf", precision)
    return work / "converted.gguf"


MODELS: dict[str, Callable[[Path], Path]] = {
    # It stays in floats for conda-forge's llama.cpp, which has no fast code for less on x86.
    "smollm2-135m-instruct": partial(smollm, "135M", Precision.F32),
    "smollm2-360m-instruct": partial(smollm, "360M", Precision.Q8_0),
    "smollm2-1.7b-instruct": partial(smollm, "1.7B", Precision.Q4_0),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("names", nargs="+", choices=MODELS)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    for name in given.names:
        file = given.folder / f"{name}.gguf"
        if not file.exists():
            print(f"Downloading {name} to {given.folder}", file=sys.stderr)
            try:
                # The file gets its name last, so that half a download never passes for a model.
                with TemporaryDirectory(dir=given.folder) as work:
                    MODELS[name](Path(work)).rename(file)
            except Exception as error:
                cause = str(error.__cause__ or error).strip().partition("\n")[0]
                print(f"Cannot get {name}: {cause}", file=sys.stderr)
                continue
        print(file)
        return 0
    print("To use a GGUF file of your own, name it in LOCAL_MODEL.", file=sys.stderr)
    return 1


if __name__ == "__main__":
    sys.exit(main())
