FROM python:3.11-slim

COPY . /source
RUN pip install --no-cache-dir --constraint /source/constraints.txt /source \
    && rm -rf /source \
    && useradd --create-home tspbench \
    && install -d -o tspbench /data /cache

USER tspbench
ENV TSPBENCH_DIR=/data TSPBENCH_CACHE=/cache
WORKDIR /home/tspbench
EXPOSE 8765
CMD ["tspbench", "serve", "--host", "0.0.0.0", "--port", "8765"]
