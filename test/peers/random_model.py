# SPDX-License-Identifier: BSL-1.0
"""Writes FILE, a one-layer model of random weights. It babbles in ASCII, so its answer is valid
only if the schema has reached the server's grammar.

example/local must be on PYTHONPATH.
"""

import sys
from pathlib import Path

import llama_gguf
import numpy

WIDTH = 64
SPECIAL = ["<|im_start|>", "<|im_end|>"]
TEMPLATE = (
    "{% for m in messages %}<|im_start|>{{ m.role }}\n{{ m.content }}<|im_end|>\n{% endfor %}"
    "{% if add_generation_prompt %}<|im_start|>assistant\n{% endif %}"
)


def main(file: Path) -> None:
    # GPT-2's tokenizer has letters of its own for the space and the line feed.
    tokens = [*SPECIAL, *map(chr, range(33, 127)), "\u0120", "\u010a", "ab"]
    tokenizer = {
        "model": {"vocab": {token: id for id, token in enumerate(tokens)}, "merges": ["a b"]},
        "added_tokens": [{"content": token} for token in SPECIAL],
    }
    config = {
        "num_hidden_layers": 1,
        "num_attention_heads": 2,
        "num_key_value_heads": 2,
        "max_position_embeddings": 4096,
        "hidden_size": WIDTH,
        "intermediate_size": WIDTH,
        "rms_norm_eps": 1e-5,
        "rope_theta": 10_000.0,
        "bos_token_id": 0,
        "eos_token_id": 1,
    }
    matrices = [f"self_attn.{part}_proj" for part in "qkvo"]
    matrices += [f"mlp.{part}_proj" for part in ("gate", "up", "down")]
    shapes: dict[str, tuple[int, ...]] = {
        "model.embed_tokens": (len(tokens), WIDTH),
        "model.norm": (WIDTH,),
        "model.layers.0.input_layernorm": (WIDTH,),
        "model.layers.0.post_attention_layernorm": (WIDTH,),
        **{f"model.layers.0.{name}": (WIDTH, WIDTH) for name in matrices},
    }
    random = numpy.random.default_rng(0)
    tensors = (
        (f"{name}.weight", random.normal(0, 0.1, shape).astype(numpy.float32))
        for name, shape in shapes.items()
    )
    llama_gguf.write(file, config, tokenizer, TEMPLATE, tensors)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
