apiVersion: v1
kind: ConfigMap
metadata:
  name: worker
  namespace: shop-dev
  labels:
    app.kubernetes.io/name: worker
    app.kubernetes.io/part-of: shop
data:
  LOG_LEVEL: debug
  TIMEOUT: 5m
  FEATURES: "{}"
  QUEUE: orders
  CONCURRENCY: "4"
