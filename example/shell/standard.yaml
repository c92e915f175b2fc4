# Three commands, each with its own way to recover. Run it in this folder.
name: nightly
commands:
  - shell: ./service.sh fetch
    retry_config: {attempts: 5, initial_delay: 50ms, retry_on: [network, timeout]}
  - shell: ./service.sh tidy
    retry_config: {attempts: 3, initial_delay: 10ms, on_failure: continue}
  - shell: ./service.sh upload
    retry_config:
      attempts: 5
      initial_delay: 10ms
      retry_on: [network, server_error]
      on_failure: {fallback: {command: echo saved locally}}
