name: contract
mode: mapreduce
map:
  input: contracts.jsonl
  steps:
    - name: Extract
      llm:
        model: anthropic/MODEL
        system: You extract contract terms, and answer in JSON.
        prompt: "List the terms of this contract: ${item.text}"
      validate:
        required_fields: [parties, effective_date, termination_clause]
      refine: {max_attempts: 3, backoff: exponential}
      timeout: 120s
