apiVersion: apps/v1
kind: Deployment
metadata:
  name: storefront
  namespace: shop-staging
  labels:
    app.kubernetes.io/name: storefront
    app.kubernetes.io/part-of: shop
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: storefront
  template:
    metadata:
      labels:
        app.kubernetes.io/name: storefront
      annotations:
        checksum/config: 675ae904fcb6eb723205e2afd9641d05ef7f8efc7b8b33341b098b89a6c9ef67
    spec:
      containers:
        - name: storefront
          image: registry.example.com/shop/storefront:3.10
          ports:
            - name: http
              containerPort: 3000
          envFrom:
            - configMapRef:
                name: storefront
          readinessProbe:
            httpGet:
              path: /healthz
              port: http
          resources:
            requests:
              cpu: 100m
              memory: 128Mi
            limits:
              memory: 256Mi
