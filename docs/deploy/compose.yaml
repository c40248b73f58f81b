# picdock on one machine: Postgres, a front, and as many workers as you ask for.
# It reads its settings from .env beside this file. See README.md.
name: picdock

x-picdock: &picdock
  image: picdock
  pull_policy: never
  env_file: .env
  environment:
    DATABASE_URL: postgres://picdock:${POSTGRES_PASSWORD:?set it in .env}@postgres/picdock
    PICDOCK_SECRET: ${PICDOCK_SECRET:?set it in .env}
    PICDOCK_URL: ${PICDOCK_URL:-http://localhost:8123}
    PICDOCK_BUCKET: ${PICDOCK_BUCKET:-file:///var/lib/picdock/bucket}
  volumes:
    - bucket:/var/lib/picdock
  # Docker's own 10 seconds would cut the drain of 20 short.
  stop_grace_period: 30s
  restart: unless-stopped
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  postgres:
    image: postgres:18
    command: postgres -c max_connections=200
    environment:
      POSTGRES_USER: picdock
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username picdock
      interval: 2s
      retries: 30
    restart: unless-stopped

  migrate:
    <<: *picdock
    build: ../..
    command: migrate
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  web:
    <<: *picdock
    command: serve
    ports:
      - 127.0.0.1:8123:8123

  worker:
    <<: *picdock
    command: worker
    deploy:
      replicas: 2

volumes:
  postgres:
  bucket:
