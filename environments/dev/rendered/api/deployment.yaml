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
        checksum/config: f0ce45285dcdab950f9253c51fda2bdbaf1c98bb074ecb52abca1f01aef920bd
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
