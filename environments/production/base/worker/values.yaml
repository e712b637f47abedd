timeout: 5m
env:
  QUEUE: orders
  CONCURRENCY: 4
