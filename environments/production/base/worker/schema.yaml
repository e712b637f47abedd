properties:
  env:
    required: [QUEUE]
    properties:
      QUEUE: { enum: [orders, emails] }
      CONCURRENCY: { type: string, pattern: '^[1-9]\d*$' }
