apiVersion: v1
kind: ConfigMap
metadata:
  name: storefront
  namespace: shop-staging
  labels:
    app.kubernetes.io/name: storefront
    app.kubernetes.io/part-of: shop
data:
  LOG_LEVEL: info
  TIMEOUT: 30s
  FEATURES: "{}"
  API_URL: http://api.shop-staging.svc
