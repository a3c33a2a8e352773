# Hookwell on a self-hosted Temporal, both on PostgreSQL.
#
#   echo "APP_SECRET=$(openssl rand -hex 32)" >> .env
#   docker compose up --build                # add --scale worker=3, or put --profile monitoring before "up"
#
# Webhooks: port 8080. Console: http://127.0.0.1:8081. Temporal Web UI: http://127.0.0.1:8233.
# Temporal and its UI have no authentication, so only the webhook port is open to other machines.

# PostgreSQL takes its password on the first start only. It also goes into URLs, so keep to letters and digits.
x-postgres-password: &postgres-password ${POSTGRES_PASSWORD:-hookwell}

x-hookwell: &hookwell
  build: .
  restart: unless-stopped
  init: true
  # Time to finish the writes in flight.
  stop_grace_period: 45s
  depends_on:
    postgres: { condition: service_healthy }
    temporal-namespace: { condition: service_completed_successfully }
  environment:
    TEMPORAL_ADDRESS: temporal:7233
    TEMPORAL_NAMESPACE: default
    TEMPORAL_UI_URL: http://127.0.0.1:8233
    STORE_URL: postgres://hookwell:${POSTGRES_PASSWORD:-hookwell}@postgres:5432/hookwell
    CRM_URL: postgres://hookwell:${POSTGRES_PASSWORD:-hookwell}@postgres:5432/crm
    # Passed on from your shell or .env. Add a line for each further variable that your config names.
    APP_SECRET:
    HOOKWELL_ADMIN_TOKEN:
  volumes:
    - hookwell:/var/lib/hookwell
    - ./deploy/hookwell.yaml:/etc/hookwell/hookwell.yaml:ro
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:8081/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
    interval: 10s
    timeout: 5s
    retries: 3
    start_period: 60s

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: hookwell
      POSTGRES_PASSWORD: *postgres-password
    # Each of Temporal's four services keeps its own pools, which together can pass the default of 100.
    command: [postgres, -c, max_connections=250]
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./deploy/create-databases.sql:/docker-entrypoint-initdb.d/create-databases.sql:ro
    healthcheck:
      # Over TCP, because the temporary server that creates the databases answers on the Unix socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, hookwell]
      interval: 3s
      timeout: 3s
      retries: 40

  temporal-schema:
    image: temporalio/admin-tools:1.31.2
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: *postgres-password
    entrypoint: [/bin/sh, /temporal-schema.sh]
    volumes:
      - ./deploy/temporal-schema.sh:/temporal-schema.sh:ro

  temporal:
    image: temporalio/server:1.31.2
    restart: unless-stopped
    depends_on:
      temporal-schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: hookwell
      POSTGRES_PWD: *postgres-password
      BIND_ON_IP: 0.0.0.0
      # Fixed for good by the first start. Temporal recommends 512 for a cluster that will grow beyond one machine.
      NUM_HISTORY_SHARDS: ${TEMPORAL_HISTORY_SHARDS:-16}
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic-config.yaml
    volumes:
      - ./deploy/temporal-dynamic-config.yaml:/etc/temporal/dynamic-config.yaml:ro
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7233"]
      interval: 3s
      timeout: 3s
      retries: 40

  temporal-namespace:
    image: temporalio/admin-tools:1.31.2
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: default
    entrypoint: [/bin/sh, /temporal-namespace.sh]
    volumes:
      - ./deploy/temporal-namespace.sh:/temporal-namespace.sh:ro

  temporal-ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_DISABLE_NEWS_FETCH: "true"
      # Over plain HTTP a browser may drop a secure cookie, without which a reset is refused.
      TEMPORAL_CSRF_COOKIE_INSECURE: "true"
    ports:
      - 127.0.0.1:8233:8080
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8080/healthz"]

  ingress:
    <<: *hookwell
    command: serve --role ingress --config /etc/hookwell/hookwell.yaml --data /var/lib/hookwell --host 0.0.0.0 --admin-host 0.0.0.0
    ports:
      - "8080:8080"
      - 127.0.0.1:8081:8081

  worker:
    <<: *hookwell
    command: serve --role worker --config /etc/hookwell/hookwell.yaml --data /var/lib/hookwell --admin-host 0.0.0.0

  prometheus:
    image: prom/prometheus:v2.53.0
    profiles: [monitoring]
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - prometheus:/prometheus
      - ./deploy/prometheus:/etc/prometheus:ro
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]

  grafana:
    image: grafana/grafana:11.1.0
    profiles: [monitoring]
    restart: unless-stopped
    environment:
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - grafana:/var/lib/grafana
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]

volumes:
  postgres:
  hookwell:
  prometheus:
  grafana:
