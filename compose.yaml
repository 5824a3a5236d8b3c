# Two replicas on one PostgreSQL database, at 127.0.0.1:8081 and 127.0.0.1:8082. Put a network.toml beside this file:
#
#     POSTGRES_PASSWORD=… docker compose up --build

x-portal: &portal
  build: .
  restart: unless-stopped
  # Longer than the portal takes to drain.
  stop_grace_period: 30s
  environment:
    SLASHGATE_DATABASE: postgres://slashgate@postgres/slashgate
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password}
  volumes:
    - ./network.toml:/etc/slashgate/network.toml:ro
  depends_on:
    postgres:
      condition: service_healthy

services:
  portal-1:
    <<: *portal
    ports: ["127.0.0.1:8081:8080"]

  portal-2:
    <<: *portal
    ports: ["127.0.0.1:8082:8080"]

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: slashgate
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "slashgate"]
      interval: 2s
      retries: 30

volumes:
  database:
