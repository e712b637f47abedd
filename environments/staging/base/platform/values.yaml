quota:
  requests.cpu: 4
  limits.memory: 8Gi
readers: [shop-developers]
