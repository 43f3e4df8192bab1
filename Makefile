GO ?= go
# A static binary needs no C library, here or on the cluster.
# A random heap base wastes up to 64 MiB of addresses, which a tight ulimit -v does not have.
export GOEXPERIMENT := $(shell GOEXPERIMENT=norandomizedheapbase64 $(GO) env GOEXPERIMENT 2>/dev/null)
BUILD = CGO_ENABLED=0 $(GO) build -trimpath
LINT_VERSION = v2.15.0
LINT = .cache/tools/golangci-lint-$(LINT_VERSION)/golangci-lint
GORELEASER = .cache/tools/goreleaser

.PHONY: build demo test lint fuzz bench wheel dist clean

build:
	$(BUILD) -o bin/qscan ./cmd/qscan

demo: build
	mkdir -p .cache/demo
	$(GO) run ./bench/gen -rows 1000000 | gzip -1 >.cache/demo/gwas.tsv.gz
	bin/qscan adjust .cache/demo/gwas.tsv.gz -o .cache/demo/out.tsv.gz --report .cache/demo/report.html
	gzip -dc .cache/demo/out.tsv.gz | head -n 4

test:
	$(GO) test -timeout 30m ./...

$(LINT):
	GOBIN=$(abspath $(@D)) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

lint: $(LINT)
	$(GO) build ./...
	$(GO) vet -tags process,man ./...
	$(LINT) run --build-tags process,man

# Each fuzz target in turn.
FUZZTIME ?= 1m
fuzz:
	set -e; for package in $$($(GO) list ./...); do \
		for target in $$($(GO) test -list '^Fuzz' $$package | grep '^Fuzz'); do \
			$(GO) test $$package -run '^$$' -fuzz "^$$target$$" -fuzztime $(FUZZTIME); \
		done; \
	done

# BENCH passes flags on, as in BENCH='-only text,gzip -peers polars'.
bench: build
	bench/install-peers
	GO=$(GO) scripts/build-released
	$(GO) run ./bench/run -qscan bin/qscan -released .cache/released/bin/qscan $(BENCH)

$(GORELEASER): tools/go.mod
	CGO_ENABLED=0 $(GO) -C tools build -trimpath -o $(abspath $@) github.com/goreleaser/goreleaser/v2

PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64
VERSION ?= $(shell bin/qscan --version | cut -d ' ' -f 3)
wheel: build
	scripts/build-wheels $(VERSION) $(PLATFORMS)

# GoReleaser takes no list of targets from outside. A snapshot needs no tag, and publishes nothing.
dist: build $(GORELEASER)
	rm -rf dist
	sed "s/PLATFORMS/$$(echo $(PLATFORMS) | tr '/ ' '_,')/" .goreleaser.yaml | \
		VERSION=$(VERSION) $(GORELEASER) release --snapshot --clean --config -
	mkdir dist
	cd .cache/goreleaser && mv $$(cut -d ' ' -f 3 SHA256SUMS) SHA256SUMS ../../dist
	scripts/build-wheels $(VERSION) $(PLATFORMS)
	scripts/build-r-package $(VERSION)
	cd dist && shasum -a 256 *.whl qscan_*.tar.gz >>SHA256SUMS

clean:
	rm -rf bin dist .cache
