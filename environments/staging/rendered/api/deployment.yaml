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
        checksum/config: 3c5af3b02e1459f19598261f899d24e3fcaae59cd34dc5d3369b2bdf4200576d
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
              cpu: 100m
              memory: 128Mi
            limits:
              memory: 256Mi
