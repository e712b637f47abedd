apiVersion: v1
kind: Namespace
metadata:
  name: shop-production
---
apiVersion: v1
kind: ResourceQuota
metadata: { name: shop, namespace: shop-production }
spec:
  hard:
    requests.cpu: 16
    limits.memory: 32Gi
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: from-shop-and-ingress, namespace: shop-production }
spec:
  podSelector: {}
  ingress:
    - from:
        - podSelector: {}
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: ingress }
