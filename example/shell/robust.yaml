# Retries for what is passing, and the dead-letter queue for the rest. Run it in this folder.
name: robust
mode: mapreduce
error_policy:
  max_failures: 10
  circuit_breaker: {failure_threshold: 5, timeout: 30s}
map:
  input: items.json
  json_path: $.items[*]
  max_parallel: 10
  steps:
    - shell: ./service.sh process ${item.id}
      retry_config: {attempts: 3, initial_delay: 50ms, jitter: true, retry_on: [network, timeout]}
reduce:
  - shell: echo ${map.successful} of ${map.total} went through
