apiVersion: apps/v1
kind: Deployment
metadata:
  name: api
  namespace: shop-staging
  labels:
    app.kubernetes.io/name: api
    app.kubernetes.io/part-of: shop
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: api
      annotations:
        checksum/config: 8c1f6024756e686c74fe6e3dbd0d58d94e3f3a16f960f6ba2209af2df38dc5c3
    spec:
      containers:
        - name: api
          image: registry.example.com/shop/api:1.41.0
          ports:
            - name: http
              containerPort: 8080
          envFrom:
            - configMapRef:
                name: api
            - secretRef:
                name: api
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
