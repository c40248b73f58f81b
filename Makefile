TOOLS := .tools
export PATH := $(CURDIR)/$(TOOLS):$(PATH):/usr/sbin

VERSITYGW := github.com/versity/versitygw/cmd/versitygw@v1.8.0
GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
EXAMPLES := docs/examples/worker docs/examples/page
PHOTOS ?= $(if $(PICDOCK_CORPUS),$(PICDOCK_CORPUS)/photos)
BENCH ?= .
BINARY := picdock
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
RUNTIME := postgres turbojpeg webp deflate heif tiff jxl

.PHONY: help run build dist test lint bench chaos compat mediawiki

help: ## List these targets
	@awk -F':.*## ' '/^[a-z]+:.*## / { printf "make %-6s %s\n", $$1, $$2 }' Makefile

run: build ## Start picdock and ingest sample pictures
	@.ci/install $(RUNTIME)
	exec ./picdock dev --demo

# nodynamic keeps the WebAssembly codecs from looking for system libraries as picdock starts.
build: ## Build ./picdock
	CGO_ENABLED=0 go build -tags nodynamic -ldflags "-X main.builtVersion=$$(.ci/version)" -o "$(BINARY)" ./cmd/picdock

dist: ## Build archives and .deb packages into dist/, for PLATFORMS
	@.ci/install dpkg
	.ci/dist $(PLATFORMS)

test: build $(TOOLS)/versitygw $(EXAMPLES:=/node_modules) ## Run the tests
	@.ci/install $(RUNTIME) chromium pgbouncer node curl
	go test $(TESTFLAGS) ./...

lint: $(TOOLS)/golangci-lint ## Run go vet and golangci-lint
	go vet ./...
	$(TOOLS)/golangci-lint run ./...

bench: ## Compare with sharp, on the JPEGs in PHOTOS=folder if given, and measure scaling
	@.ci/install $(RUNTIME) node@20.9
	go run ./cmd/bench "$(PHOTOS)"
	PHOTOS="$(if $(PHOTOS),$$(cd "$(PHOTOS)" && pwd))" go test -run NONE -bench '$(BENCH)' -benchtime 1x -timeout 90m ./cmd/bench ./imaging

chaos: $(TOOLS)/versitygw ## Kill workers, Postgres, the front and the bucket in mid-batch
	@.ci/install $(RUNTIME)
	go test -tags chaos -run Chaos -count 1 -timeout 30m -v ./cmd/picdock

mediawiki: ## Run a source against a real MediaWiki, from Debian
	@.ci/install $(RUNTIME) $(if $(MEDIAWIKI),,mediawiki)
	go test -tags mediawiki -run MediaWiki -count 1 -timeout 20m -v ./cmd/picdock

compat: $(TOOLS)/versitygw ## Check that programs, data and processes of every release still work
	@.ci/install $(RUNTIME) rclone
	go test -tags compat -count 1 $(TESTFLAGS) ./cmd/compat

$(TOOLS)/versitygw:
	@echo "Building versitygw, an S3 server for the tests. This takes a few minutes, once."
	GOBIN="$(CURDIR)/$(TOOLS)" go install $(VERSITYGW)

$(TOOLS)/golangci-lint:
	GOBIN="$(CURDIR)/$(TOOLS)" go install $(GOLANGCI_LINT)

docs/examples/%/node_modules: docs/examples/%/package-lock.json
	@.ci/install node
	cd $(@D) && npm ci --engine-strict --no-audit --no-fund && touch node_modules
