// SPDX-License-Identifier: BSL-1.0
// Reads an export request with the classes that OpenTelemetry generates from its protocol definition,
// and prints its spans. It fails if they would not write the same request again.
// usage: node decode_otlp.js DEFINITION json|protobuf FILE

const assert = require('assert');
const [definition, encoding, file] = process.argv.slice(2);
const Request = require(definition).opentelemetry.proto.collector.trace.v1.ExportTraceServiceRequest;
const bytes = require('fs').readFileSync(file);
const plain = (message) => Request.toObject(message, { longs: String, bytes: String });

let request;
if (encoding === 'json') {
  // OTLP writes ids in hexadecimal, where protobuf's own JSON has base64. Empty lists are optional.
  request = JSON.parse(bytes, (key, value) => {
    if (Array.isArray(value) && value.length === 0) return undefined;
    return /Id$/.test(key) ? Buffer.from(value, 'hex').toString('base64') : value;
  });
  assert.deepStrictEqual(plain(Request.decode(Request.encode(Request.fromObject(request)).finish())), request);
} else {
  assert.deepStrictEqual(Buffer.from(Request.encode(Request.decode(bytes)).finish()), bytes);
  request = plain(Request.decode(bytes));
}

const size = (id) => Buffer.from(id ?? '', 'base64').length;
for (const span of request.resourceSpans[0].scopeSpans[0].spans) {
  const { traceId, spanId, parentSpanId, startTimeUnixNano, endTimeUnixNano, events, ...rest } = span;
  assert(BigInt(startTimeUnixNano) > 1e18 && BigInt(endTimeUnixNano) >= BigInt(startTimeUnixNano));
  const named = (events ?? []).map((event) => [event.name, event.attributes]);
  const { name, kind, attributes, status } = rest;
  console.log(JSON.stringify([name, kind, [traceId, spanId, parentSpanId].map(size), status, attributes, named]));
}
