$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
required: [image, replicas, port, resources]
properties:
  image:
    type: object
    additionalProperties: false
    required: [repository, tag]
    properties:
      repository: { type: string }
      tag: { type: string, pattern: '^\w[\w.-]{0,127}$' }
  replicas: { type: integer, minimum: 0, x-local: true }
  port: { type: integer, minimum: 1, maximum: 65535 }
  healthPath: { type: string, pattern: ^/, default: /healthz }
  resources:
    type: object
    additionalProperties: false
    properties:
      requests: { $ref: '#/$defs/quantities' }
      limits: { $ref: '#/$defs/quantities' }
  logLevel: { enum: [debug, info, warn, error] }
  timeout: { type: string, pattern: '^\d+(ms|s|m)$' }
  features:
    type: object
    default: {}
    additionalProperties: { type: boolean }
  env:
    description: Further environment variables of the container.
    type: object
    default: {}
    propertyNames: { pattern: '^[A-Z][A-Z0-9_]*$' }
    additionalProperties: { type: string }
$defs:
  quantities:
    type: object
    additionalProperties: false
    properties:
      cpu: { type: string, pattern: '^\d+(\.\d+|m)?$' }
      memory: { type: string, pattern: '^\d+[KMG]i$' }
