apiVersion: external-secrets.io/v1
kind: ExternalSecret
metadata:
  name: api
  namespace: shop-production
  labels:
    app.kubernetes.io/name: api
    app.kubernetes.io/part-of: shop
spec:
  secretStoreRef:
    kind: ClusterSecretStore
    name: vault
  data:
    - secretKey: DB_PASSWORD
      remoteRef:
        key: shop/production/db
        property: password
    - secretKey: PAYMENTS_KEY
      remoteRef:
        key: shop/production/payments
        property: key
