apiVersion: v1
kind: ConfigMap
metadata:
  name: storefront
  namespace: shop-dev
  labels:
    app.kubernetes.io/name: storefront
    app.kubernetes.io/part-of: shop
data:
  LOG_LEVEL: debug
  TIMEOUT: 30s
  FEATURES: "{}"
  API_URL: http://api.shop-dev.svc
