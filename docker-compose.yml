services:
  api:
    build: .
    init: true
    restart: unless-stopped
    environment:
      FEEDERCAST_API_KEY: ${FEEDERCAST_API_KEY:?set FEEDERCAST_API_KEY, for example to the output of openssl rand -hex 32}
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - data:/data

volumes:
  data:
