apiVersion: apps/v1
kind: Deployment
metadata:
  name: api
  namespace: shop-production
  labels:
    app.kubernetes.io/name: api
    app.kubernetes.io/part-of: shop
spec:
  replicas: 6
  selector:
    matchLabels:
      app.kubernetes.io/name: api
  template:
    metadata:
      labels:
        app.kubernetes.io/name: api
      annotations:
        checksum/config: 4c0e09ff1112e437c8d4f160f97b7b94575ab685287b8c26766e40689100f046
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
          readinessProbe:
            httpGet:
              path: /healthz
              port: http
          resources:
            requests:
              cpu: 500m
              memory: 512Mi
            limits:
              memory: 1Gi
