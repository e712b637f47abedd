apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
  namespace: shop-dev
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
        checksum/config: 77f38b7bb49c2ad15a911966891df83757896afd48fb913b1ed99a6bb85a9f35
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
