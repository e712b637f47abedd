apiVersion: apps/v1
kind: Deployment
metadata:
  name: storefront
  namespace: shop-dev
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
        checksum/config: eb3dafc2085c6112ab679e903fc596ed5f8a8af2d1c634f083ac8e5af3b12134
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
