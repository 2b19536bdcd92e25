# One zone on one host, with TLS and tokens. See docs/deploy.md.
name: firstmile

x-settings: &settings
  FIRSTMILE_CREDENTIALS: /var/lib/firstmile/credentials
  FIRSTMILE_BROKER__ADDRESS: mosquitto:8883
  FIRSTMILE_BROKER__EMBEDDED: "false"
  FIRSTMILE_SCHEDULER__ADDRESSES: scheduler:7410
  FIRSTMILE_NOTIFIER__ADDRESSES: notifier:7412
  FIRSTMILE_CONSOLE__URL: https://${PUBLIC_HOST:-localhost}:8080

x-image: &image
  image: firstmile:0.2.0
  pull_policy: never # built below, never somebody else's of the same name
  environment: *settings
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  volumes: [./zone:/etc/firstmile:ro, credentials:/var/lib/firstmile/credentials]

x-after-setup: &after-setup
  access: {condition: service_completed_successfully}

x-service: &service
  <<: *image
  init: true
  restart: unless-stopped
  depends_on: *after-setup
  volumes: [./zone:/etc/firstmile:ro, credentials:/var/lib/firstmile/credentials:ro]

services:
  # Makes the credentials once. Later: docker compose run --rm access firstmile access add bus-1
  access:
    <<: *image
    build: {context: ../.., dockerfile: deploy/Dockerfile}
    working_dir: /etc/firstmile
    command:
      - sh
      - -c
      - >-
        test -e /var/lib/firstmile/credentials/ca.pem
        || set -- --host mosquitto --host scheduler --host notifier --host ${PUBLIC_HOST:-localhost};
        firstmile access create "$$@"

  scheduler:
    <<: *service
    command: [firstmile, scheduler, --config, /etc/firstmile/firstmile.toml]
    environment:
      <<: *settings
      FIRSTMILE_DATA: /var/lib/firstmile/data
      FIRSTMILE_SCHEDULER__LISTEN: 0.0.0.0:7410
      FIRSTMILE_SCHEDULER__METRICS: 0.0.0.0:9410
      FIRSTMILE_SCHEDULER__DATABASE: postgresql://firstmile@postgres:5432/firstmile
      PGPASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
    volumes: [./zone:/etc/firstmile:ro, scheduler:/var/lib/firstmile, credentials:/var/lib/firstmile/credentials:ro]
    ports: ["7410:7410"]
    depends_on:
      <<: *after-setup
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://localhost:9410/readyz')"]
      start_period: 2m

  gateway:
    <<: *service
    command: [firstmile, gateway, --config, /etc/firstmile/firstmile.toml]
    environment:
      <<: *settings
      FIRSTMILE_GATEWAY__METRICS: 0.0.0.0:9411
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://localhost:9411/readyz')"]
      start_period: 2m

  notifier:
    <<: *service
    command: [firstmile, notifier, --config, /etc/firstmile/firstmile.toml]
    environment:
      <<: *settings
      FIRSTMILE_NOTIFIER__LISTEN: 0.0.0.0:7412
      FIRSTMILE_NOTIFIER__METRICS: 0.0.0.0:9412
    ports: ["7412:7412"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://localhost:9412/readyz')"]
      start_period: 2m

  console:
    <<: *service
    command: [firstmile, console, --config, /etc/firstmile/firstmile.toml]
    environment:
      <<: *settings
      FIRSTMILE_CONSOLE__LISTEN: 0.0.0.0:8080
    ports: ["${CONSOLE_ADDRESS:-127.0.0.1}:8080:8080"]

  mosquitto:
    image: eclipse-mosquitto:2.0
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    user: "1883:1883"
    restart: unless-stopped
    volumes: [../mosquitto:/mosquitto/config:ro, credentials:/mosquitto/credentials:ro, mosquitto:/mosquitto/data]
    ports: ["8883:8883"]
    depends_on:
      <<: *after-setup
      simulated-logins: {condition: service_completed_successfully, required: false}

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: firstmile
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, localhost, --username, firstmile]
      interval: 5s

  prometheus:
    image: prom/prometheus:v2.55.1
    restart: unless-stopped
    volumes: [../prometheus:/etc/prometheus:ro, prometheus:/prometheus]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.3.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?put it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/service.json
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

  simulated-logins:
    <<: *image
    profiles: [simulated-fleet]
    working_dir: /etc/firstmile
    command: [sh, -ec, "for n in 1 2 3 4; do firstmile access add bus-$$n > /dev/null; done"]
    depends_on: *after-setup

  simulated-fleet:
    <<: *service
    profiles: [simulated-fleet]
    # With this seed the first rider asks at once.
    command: firstmile demo --config /etc/firstmile/firstmile.toml --vehicles 4 --rate 40 --minutes 480 --seed 26
    restart: "no"
    depends_on:
      simulated-logins: {condition: service_completed_successfully}
      scheduler: {condition: service_healthy}
      gateway: {condition: service_healthy}
      notifier: {condition: service_healthy}

volumes:
  credentials:
  grafana:
  mosquitto:
  postgres:
  prometheus:
  scheduler:
