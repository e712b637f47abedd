# This adds to the schema of the web kit. Both apply, and so does env.spec.
properties:
  features:
    additionalProperties: false
    properties:
      newCheckout: { type: boolean, default: false }
  env:
    properties:
      DB_HOST: { format: hostname, x-local: true }
      PAYMENTS_URL: { x-local: true }
