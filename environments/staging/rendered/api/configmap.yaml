apiVersion: v1
kind: ConfigMap
metadata:
  name: api
  namespace: shop-staging
  labels:
    app.kubernetes.io/name: api
    app.kubernetes.io/part-of: shop
data:
  LOG_LEVEL: info
  TIMEOUT: 30s
  FEATURES: "{\"newCheckout\":false}"
  DB_HOST: db.shop-staging.svc
  PAYMENTS_URL: https://sandbox.payments.example.com
  DB_POOL: "10"
  CURRENCY: EUR
