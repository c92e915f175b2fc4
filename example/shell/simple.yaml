# No retries: whatever fails waits in the dead-letter queue. Run it in this folder.
name: simple
mode: mapreduce
error_policy: {on_item_failure: dlq, continue_on_failure: true, max_failures: 10}
map:
  input: items.json
  json_path: $.items[*]
  steps:
    - shell: ./service.sh process ${item.id}
