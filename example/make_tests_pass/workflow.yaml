# Runs the tests. While they fail, an agent fixes the code and they run again.
name: make-tests-pass
commands:
  - shell: ./test.sh
    retry:
      max_attempts: 5
      repair:
        claude: "The tests fail. Fix the code, and leave the tests as they are.\n${shell.output}"
        args: [--permission-mode, acceptEdits]
