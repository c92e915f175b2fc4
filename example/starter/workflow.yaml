# yaml-language-server: $schema=workflow.schema.json
name: reviews
# prices: {PROVIDER/MODEL: {input: 2.5, output: 10}} # your model's, in dollars for a million tokens
map:
  input: reviews.csv # or .xlsx, JSON, JSON Lines, TSV or a folder
  max_parallel: 10
  steps:
    - name: Classify
      llm:
        model: anthropic/MODEL # or openai/..., gemini/..., llamacpp/...
        prompt: "Give the sentiment and the topic of this review: ${item.text}"
        # run_mode: batch      # half the price, within a day
      validate:
        schema:
          type: object
          properties:
            sentiment: {enum: [positive, neutral, negative]}
            topic: {type: string}
          required: [sentiment, topic]
          additionalProperties: false
      # retry sends a request again after a failure of the service. reprompt asks again after an
      # invalid answer, and tells the model what was wrong.
      retry: {max_attempts: 4, backoff: exponential, jitter: true}
      reprompt: {max_attempts: 3, on_exhausted: stop}
      timeout: 120s
