image:
  repository: !expand registry.example.com/shop/${@service}
replicas: 1
port: 8080
resources:
  requests: { cpu: 100m, memory: 128Mi }
  limits: { memory: 256Mi }
logLevel: info
timeout: 30s
