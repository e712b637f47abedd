# For environments that take real traffic.
replicas: 3
resources:
  requests: { cpu: 500m, memory: 512Mi }
  limits: { memory: 1Gi }
