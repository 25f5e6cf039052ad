FROM python:3.11-slim
WORKDIR /src
COPY . .
RUN pip install --no-cache-dir --requirement requirements.txt . && useradd --create-home planner
USER planner
WORKDIR /home/planner
# The dashboard listens on loopback only, so run with: docker run --network host emsplan
CMD ["emsplan", "--no-browser"]
