# One zone's processes. An overlay gives them a namespace and a ConfigMap `zone` that holds firstmile.toml.
# The Secrets `credentials` and `database` are yours to make: see docs/deploy.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../mosquitto, mosquitto.yaml, scheduler.yaml, gateway.yaml, notifier.yaml, console.yaml]
labels:
  - pairs: {app.kubernetes.io/part-of: firstmile}
    includeTemplates: true
images:
  - {name: firstmile, newName: registry.example.org/firstmile, newTag: 0.2.0}
configMapGenerator:
  - name: wiring
    envs: [wiring.env]
