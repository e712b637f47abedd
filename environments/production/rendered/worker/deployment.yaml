apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
  namespace: shop-production
  labels:
    app.kubernetes.io/name: worker
    app.kubernetes.io/part-of: shop
spec:
  replicas: 3
  selector:
    matchLabels:
      app.kubernetes.io/name: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: worker
      annotations:
        checksum/config: 785b61bbf25c337dc14b1ab69f196395f44342b166b6450dc7477952bdb34d21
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
              cpu: 500m
              memory: 512Mi
            limits:
              memory: 1Gi
