apiVersion: v1
kind: ConfigMap
metadata:
  name: worker
  namespace: shop-production
  labels:
    app.kubernetes.io/name: worker
    app.kubernetes.io/part-of: shop
data:
  LOG_LEVEL: info
  TIMEOUT: 5m
  FEATURES: "{}"
  QUEUE: orders
  CONCURRENCY: "4"
