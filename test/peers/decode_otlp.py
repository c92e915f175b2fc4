# SPDX-License-Identifier: BSL-1.0
"""Reads an export request with the classes that OpenTelemetry generates from its protocol
definition, and prints its spans. It fails on any field that they do not know.

usage: decode_otlp.py json|protobuf FILE
"""

import base64
import json
import sys
from pathlib import Path
from typing import Any

from google.protobuf import json_format
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest


def with_base64_ids(fields: dict[str, Any]) -> dict[str, Any]:
    """OTLP writes ids in hexadecimal, where protobuf's own JSON has base64."""
    return {
        key: base64.b64encode(bytes.fromhex(value)).decode() if key.endswith("Id") else value
        for key, value in fields.items()
    }


def main(encoding: str, file: str) -> None:
    sent = Path(file).read_bytes()
    request = ExportTraceServiceRequest()
    if encoding == "json":
        json_format.ParseDict(json.loads(sent, object_hook=with_base64_ids), request)
    else:
        request.ParseFromString(sent)
        request.DiscardUnknownFields()
        assert request.SerializeToString() == sent
    for span in request.resource_spans[0].scope_spans[0].spans:
        assert 1e18 < span.start_time_unix_nano <= span.end_time_unix_nano
        plain = json_format.MessageToDict(span, use_integers_for_enums=True)
        ids = [len(id) for id in (span.trace_id, span.span_id, span.parent_span_id)]
        events = [[event["name"], event.get("attributes")] for event in plain.get("events", [])]
        line = [span.name, span.kind, ids, plain.get("status"), plain["attributes"], events]
        print(json.dumps(line, ensure_ascii=False, separators=(",", ":")))


if __name__ == "__main__":
    main(*sys.argv[1:])
