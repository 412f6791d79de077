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
