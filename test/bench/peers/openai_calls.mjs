// SPDX-License-Identifier: BSL-1.0

// Chat calls through OpenAI's SDK: PORT CALLS AT_ONCE PROMPT ANSWER.
// NODE_EXTRA_CA_CERTS names the server's certificate.

import OpenAI from "openai";

const [port, calls, atOnce, prompt, expected] = process.argv.slice(2);
let left = Number(calls);

async function callWhileAnyLeft(client) {
  while (left-- > 0) {
    const reply = await client.chat.completions.create({
      model: "m",
      messages: [{ role: "user", content: prompt }],
    });
    if (reply.choices[0].message.content !== expected) {
      throw new Error("the answer is not the server's");
    }
  }
}

const start = process.cpuUsage();
const client = new OpenAI({
  baseURL: `https://127.0.0.1:${port}/v1`,
  apiKey: "benchmark-key-0123456789",
});
await Promise.all(Array.from({ length: Number(atOnce) }, () => callWhileAnyLeft(client)));
const { user, system } = process.cpuUsage(start);
console.log(JSON.stringify({ cpu_s: (user + system) / 1e6 }));
