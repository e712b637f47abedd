quota:
  requests.cpu: 16
  limits.memory: 32Gi
