apiVersion: external-secrets.io/v1
kind: ExternalSecret
metadata:
  name: api
  namespace: shop-dev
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
        key: shop/dev/db
        property: password
