apiVersion: apps/v1
kind: Deployment
metadata:
  name: storefront
  namespace: shop-production
  labels:
    app.kubernetes.io/name: storefront
    app.kubernetes.io/part-of: shop
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: storefront
  template:
    metadata:
      labels:
        app.kubernetes.io/name: storefront
      annotations:
        checksum/config: 3a5f6f6360e623482d1b47fa24fef206a04632e1da63a43a5e4872d23b691e81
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
              cpu: 500m
              memory: 512Mi
            limits:
              memory: 1Gi
