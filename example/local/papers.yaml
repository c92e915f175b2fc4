# The other columns of papers.csv are the right answers, for `reprise eval`.
map:
  input: papers.csv
  steps:
    - name: Copy
      llm:
        model: ollama/local
        prompt: "Copy the authors, the title, the journal, the year and the page range from this reference, exactly as they are written.\n\n${item.text}"
        temperature: 0
        max_tokens: 150
      validate:
        schema:
          type: object
          properties:
            authors: {type: string}
            title: {type: string}
            journal: {type: string}
            year: {type: integer}
            pages: {type: string, pattern: "^[0-9]+-[0-9]+$"}
          required: [authors, title, journal, year, pages]
      retry: {max_attempts: 3}
