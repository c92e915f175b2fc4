// SPDX-License-Identifier: BSL-1.0

// COUNT operations at once under cockatiel: two failures by value, and 100 ms waits.

import { ConstantBackoff, handleWhenResult, retry } from "cockatiel";

const count = Number(process.argv[2]);
// Its maxAttempts counts retries.
const policy = retry(handleWhenResult((value) => value === 0), {
  maxAttempts: 2,
  backoff: new ConstantBackoff(100),
});
const step = async ({ attempt }) => (attempt < 2 ? 0 : 1);

const start = process.cpuUsage();
const values = await Promise.all(Array.from({ length: count }, () => policy.execute(step)));
const { user, system } = process.cpuUsage(start);
if (!values.every((value) => value === 1)) {
  throw new Error("an operation did not succeed");
}
console.log(JSON.stringify({ cpu_s: (user + system) / 1e6 }));
