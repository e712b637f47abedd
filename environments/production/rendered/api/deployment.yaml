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
        checksum/config: a4827a45299238d325aae09e7cf6ab11b33c7088e4e05b00944887c9ecd91d85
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
              cpu: 500m
              memory: 512Mi
            limits:
              memory: 1Gi
