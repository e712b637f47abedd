apiVersion: v1
kind: Service
metadata:
  name: api
  namespace: shop-production
  labels:
    app.kubernetes.io/name: api
    app.kubernetes.io/part-of: shop
spec:
  selector:
    app.kubernetes.io/name: api
  ports:
    - name: http
      port: 80
      targetPort: http
