apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: firstmile-north
resources: [../base]
configMapGenerator:
  - name: zone
    files: [firstmile.toml]
