apiVersion: apps/v1
kind: Deployment
metadata:
  name: api
  namespace: shop-dev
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
        checksum/config: 6c8df25a1edee288bc034a9ed3e67175cfb5c0dc19deb371520df27d05e335f9
    spec:
      containers:
        - name: api
          image: registry.example.com/shop/api:1.42.0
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
