services:
  app:
    build: .
    init: true
    restart: unless-stopped
    environment:
      TACROOM_DATABASE_URL: postgresql://tacroom@database/tacroom
      # Apart from the address, so that any character may be in it.
      PGPASSWORD: ${TACROOM_DATABASE_PASSWORD:?Set TACROOM_DATABASE_PASSWORD, for example in a file named .env}
      TACROOM_PUBLIC_URL: ${TACROOM_PUBLIC_URL:-}
      TACROOM_LOG_LEVEL: ${TACROOM_LOG_LEVEL:-info}
      TACROOM_OIDC_ISSUER: ${TACROOM_OIDC_ISSUER:-}
      TACROOM_OIDC_CLIENT_ID: ${TACROOM_OIDC_CLIENT_ID:-}
      TACROOM_OIDC_CLIENT_SECRET: ${TACROOM_OIDC_CLIENT_SECRET:-}
      TACROOM_OIDC_NAME: ${TACROOM_OIDC_NAME:-}
      # The port is open to this machine alone, so whatever reaches it is the proxy.
      FORWARDED_ALLOW_IPS: 172.16.0.0/12,192.168.0.0/16
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      database:
        condition: service_healthy

  database:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: tacroom
      POSTGRES_PASSWORD: ${TACROOM_DATABASE_PASSWORD:?Set TACROOM_DATABASE_PASSWORD, for example in a file named .env}
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tacroom]
      interval: 5s
      retries: 20

volumes:
  database:
