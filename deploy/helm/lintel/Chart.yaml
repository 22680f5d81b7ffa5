apiVersion: v2
name: lintel
description: A self-hosted edge proxy cluster that gives a SaaS product custom domains
type: application
version: 0.1.0
appVersion: 0.1.0
# The first release in which a preStop hook can sleep.
kubeVersion: ">=1.30.0-0"
