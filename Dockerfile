FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN make build

# picdock loads its codecs through glibc, so it runs on neither scratch nor Alpine.
FROM debian:bookworm-slim
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates curl libturbojpeg0 libwebp7 libdeflate0 libheif1 libtiff6 libjxl0.7 \
 && rm -rf /var/lib/apt/lists/*
RUN useradd --uid 10001 --user-group --home-dir /var/lib/picdock picdock \
 && install -d -o picdock -g picdock /var/lib/picdock
COPY --from=build /src/picdock /usr/local/bin/picdock
USER 10001
WORKDIR /var/lib/picdock
ENV PICDOCK_METRICS_ADDR=:8124
EXPOSE 8123 8124
HEALTHCHECK CMD ["curl", "-fsS", "http://127.0.0.1:8124/healthz"]
ENTRYPOINT ["picdock"]
CMD ["serve"]
