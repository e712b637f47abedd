# This adds to the schema of the web kit. Both apply.
properties:
  features:
    additionalProperties: false
    properties:
      newCheckout: { type: boolean, default: false }
  env:
    required: [DB_HOST, PAYMENTS_URL]
    properties:
      DB_HOST: { type: string, format: hostname, x-local: true }
      PAYMENTS_URL: { type: string, format: uri, x-local: true }
