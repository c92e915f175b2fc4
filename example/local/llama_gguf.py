# SPDX-License-Identifier: BSL-1.0
"""Writes a model of the Llama architecture as GGUF, the format that llama.cpp reads."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import gguf
import numpy
from gguf import GGMLQuantizationType as Precision
from numpy.typing import NDArray

Weights = NDArray[numpy.float32]


def write(
    file: Path,
    config: Mapping[str, Any],
    tokenizer: Mapping[str, Any],
    chat_template: str,
    tensors: Iterable[tuple[str, Weights]],
    precision: Precision = Precision.F32,
) -> None:
    """The arguments are in Hugging Face's terms. `precision` is that of the layers' matrices."""
    layers, heads = config["num_hidden_layers"], config["num_attention_heads"]
    out = gguf.GGUFWriter(file, "llama")
    out.add_block_count(layers)
    out.add_context_length(config["max_position_embeddings"])
    out.add_embedding_length(config["hidden_size"])
    out.add_feed_forward_length(config["intermediate_size"])
    out.add_head_count(heads)
    out.add_head_count_kv(config["num_key_value_heads"])
    out.add_layer_norm_rms_eps(config["rms_norm_eps"])
    out.add_rope_freq_base(config["rope_theta"])

    ids = tokenizer["model"]["vocab"]
    tokens = sorted(ids, key=ids.get)
    special = {token["content"] for token in tokenizer["added_tokens"]}
    kinds = gguf.TokenType
    out.add_tokenizer_model("gpt2")
    out.add_tokenizer_pre("smollm")
    out.add_token_list(tokens)
    out.add_token_types([kinds.CONTROL if token in special else kinds.NORMAL for token in tokens])
    out.add_token_merges(tokenizer["model"]["merges"])
    out.add_bos_token_id(config["bos_token_id"])
    out.add_eos_token_id(config["eos_token_id"])
    out.add_add_bos_token(False)
    out.add_chat_template(chat_template)

    names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.LLAMA, layers)
    for name, weights in tensors:
        if name.endswith(("q_proj.weight", "k_proj.weight")):
            # Hugging Face rotates each head's two halves, and llama.cpp its neighbouring pairs.
            half = config["hidden_size"] // heads // 2
            weights = weights.reshape(-1, 2, half, weights.shape[1]).swapaxes(1, 2)
            weights = weights.reshape(-1, config["hidden_size"])
        stored_name = names.get_name(name, try_suffixes=[".weight"])
        if stored_name is None:
            raise ValueError(f"{name} is no tensor of the Llama architecture")
        if precision == Precision.F32 or weights.ndim == 1:
            out.add_tensor(stored_name, weights)
        else:
            # The embeddings are also the output layer, which suffers most from few bits.
            kind = Precision.Q8_0 if "embed_tokens" in name else precision
            out.add_tensor(stored_name, gguf.quantize(weights, kind), raw_dtype=kind)
    out.write_header_to_file()
    out.write_kv_data_to_file()
    out.write_tensors_to_file()
    out.close()


def read_safetensors(file: Path) -> Iterator[tuple[str, Weights]]:
    content = file.read_bytes()
    start = 8 + int.from_bytes(content[:8], "little")
    for name, entry in json.loads(content[8:start]).items():
        if name == "__metadata__":
            continue
        if entry["dtype"] != "BF16":
            raise ValueError(f"{file}: {name} is {entry['dtype']}, and only BF16 is read")
        begin, end = entry["data_offsets"]
        # NumPy has no BF16, which is the upper half of a float.
        halves = numpy.frombuffer(content, "<u2", (end - begin) // 2, start + begin)
        yield name, (halves.astype(numpy.uint32) << 16).view(numpy.float32).reshape(entry["shape"])


def convert(folder: Path, file: Path, precision: Precision) -> None:
    """Converts a SmolLM model, as it is downloaded."""
    config, tokenizer, settings = (
        json.loads((folder / f"{name}.json").read_bytes())
        for name in ("config", "tokenizer", "tokenizer_config")
    )
    tensors = read_safetensors(folder / "model.safetensors")
    write(file, config, tokenizer, settings["chat_template"], tensors, precision)
