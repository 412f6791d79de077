FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY migrations migrations
COPY templates templates
COPY static static
RUN python -m venv /opt/tacroom && /opt/tacroom/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.12-slim
COPY --from=build /opt/tacroom /opt/tacroom
RUN useradd --uid 10001 --create-home tacroom && install -d -o tacroom -m 700 /data
ENV PATH=/opt/tacroom/bin:$PATH
USER tacroom
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --start-period=60s CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
CMD ["tacroom", "serve", "--host", "0.0.0.0", "--port", "8000", "--data-dir", "/data"]
