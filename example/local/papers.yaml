# The other columns of papers.csv are the right answers, for `reprise eval`.
map:
  input: papers.csv
  steps:
    - name: Copy
      llm:
        model: ollama/local
        prompt: "Give the authors, the title, the journal and the pages of this paper.\n\n${item.text}"
        temperature: 0
        max_tokens: 150
      validate:
        schema:
          type: object
          properties:
            authors: {type: string}
            title: {type: string}
            journal: {type: string}
            pages: {type: string, pattern: "^[0-9]+-[0-9]+$"}
          required: [authors, title, journal, pages]
      retry: {max_attempts: 3}
