apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
  namespace: shop-staging
  labels:
    app.kubernetes.io/name: worker
    app.kubernetes.io/part-of: shop
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: worker
      annotations:
        checksum/config: 80b3b577706d73c4a0cf0fba12204926a0bebec1335833b8d4897e730ee7a5f9
    spec:
      containers:
        - name: worker
          image: registry.example.com/shop/worker:0.9.2
          ports:
            - name: http
              containerPort: 8080
          envFrom:
            - configMapRef:
                name: worker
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
