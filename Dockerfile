FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY app app
COPY migrations migrations
RUN python -m venv /opt/feedercast && /opt/feedercast/bin/pip install --no-cache-dir -c constraints.txt ".[postgres]"

FROM python:3.12-slim
RUN useradd --uid 10001 --no-create-home feedercast && install -d -o feedercast /data
COPY --from=build /opt/feedercast /opt/feedercast
ENV PATH=/opt/feedercast/bin:$PATH PYTHONUNBUFFERED=1 FEEDERCAST_MODELS_DIR=/data/models_store
USER 10001
# The SQLite database is made in the working folder.
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/readyz'); assert c.getresponse().status == 200"]
ENTRYPOINT ["feedercast"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
