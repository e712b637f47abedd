apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: { name: shop-production, namespace: argocd }
spec:
  project: default
  source:
    repoURL: https://git.example.com/shop/config.git
    targetRevision: main
    path: environments/production/rendered
    directory:
      recurse: true
      exclude: monitoring/*
  destination:
    server: https://kubernetes.default.svc
    namespace: shop-production
  syncPolicy:
    automated: { prune: true }
