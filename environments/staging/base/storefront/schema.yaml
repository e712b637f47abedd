required: [host]
properties:
  host: { type: string, format: hostname, x-local: true }
