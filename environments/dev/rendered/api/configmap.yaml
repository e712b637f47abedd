apiVersion: v1
kind: ConfigMap
metadata:
  name: api
  namespace: shop-dev
  labels:
    app.kubernetes.io/name: api
    app.kubernetes.io/part-of: shop
data:
  LOG_LEVEL: debug
  TIMEOUT: 30s
  FEATURES: "{\"newCheckout\":true}"
  DB_HOST: db.shop-dev.svc
  PAYMENTS_URL: https://sandbox.payments.example.com
  DB_POOL: "10"
  CURRENCY: EUR
