# A review by three agents, of which two must succeed. Run it in this folder.
# The agents are simulated; for real ones, write `agents: [claude, codex, gemini]` in the phase.
name: review
agents:
  careful: {command: [./reviewer.sh, careful]}
  busy: {command: [./reviewer.sh, busy]}
  broken: {command: [./reviewer.sh, broken]}
phases:
  - name: Review
    agents: [careful, busy, broken]
    prompt: Review the last commit. Answer in JSON, with a verdict.
    parallel: true
    failure_mode: require_minimum
    retry_policy: {max_retries: 2, min_count: 2, jitter: false}
    validate: {required_fields: [verdict]}
  - shell: >-
      echo "The review is ${Review.status}:"
      "${Review.agents.careful.output.verdict:-none}, ${Review.agents.busy.output.verdict:-none}"
