# NOT RUN: this image has not been built or tested.
#
#   docker build -t mmolab:0.2.0 .
#   docker run --rm --shm-size=512m -v results:/results mmolab:0.2.0 mmolab run --workspace /results
FROM python:3.11-slim

# KubeRay's probes call wget, and its jobs need the server in ray[default].
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml constraints.txt README.md /source/
COPY analysis /source/analysis
COPY conf /source/conf
COPY engine /source/engine
COPY pipeline /source/pipeline
RUN pip install --no-cache-dir -c /source/constraints.txt /source 'ray[default]'

RUN useradd --create-home --uid 1000 mmolab && install -d -o mmolab /results
USER 1000
WORKDIR /home/mmolab
ENV RAY_USAGE_STATS_ENABLED=0
CMD ["mmolab", "--help"]
